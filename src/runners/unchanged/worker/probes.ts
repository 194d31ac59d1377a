// Tells which functions of a module have run. Each outermost body begins with a call, which adds no line.
import { getOrMake } from '../../../host/get-or-make';
import { wrap } from '../../../host/patching';
import { type Job, type UsedModule, digest } from '../job';
import { type Outline, endOfCode, hashOfUsed, outlineOf } from '../outline';

export interface Probed {
  readonly id: string;
  readonly how: string;
  readonly isWhole: boolean;
  readonly code: string;
  readonly outline: Outline;
  readonly hits: Uint8Array;
}

const HOOK = '__nestboxHits__';
const PROBE = /\$nb(\w{12})\((\d+)\)(?:;|\?0:)/g;

/** By the name in their probes. */
const modules = new Map<string, Probed>();
const realms = new WeakSet<object>();

/** @param isWhole Leaves the code as it is. */
export function addProbes(job: Job, id: string, how: string, code: string, isWhole: boolean): Probed {
  const name = digest([id, how, isWhole, code].join()).replaceAll('-', '_').slice(0, 12);
  return getOrMake(modules, name, () => {
    const outline = outlineOf(job, code, isWhole);
    return {
      id,
      how,
      isWhole,
      code: withProbes(code, outline, name),
      outline,
      hits: new Uint8Array(outline.bodies.length),
    };
  });
}

function withProbes(code: string, { bodies }: Outline, name: string): string {
  if (bodies.length === 0) return code;
  let text = '';
  let done = 0;
  for (const [index, { start, isBlock }] of bodies.entries()) {
    const place = isBlock ? start + 1 : start;
    text += `${code.slice(done, place)}$nb${name}(${index})${isBlock ? ';' : '?0:'}`;
    done = place;
  }
  // Both are hoisted, so they can stand at the end, where they move nothing.
  const declarations = `var $nh${name};function $nb${name}(i){($nh${name}??=globalThis.${HOOK}?.("${name}")??[])[i]=1}`;
  const end = endOfCode(code);
  return `${text}${code.slice(done, end)}\n${declarations}${code.slice(end)}`;
}

/** Lets the probes work in a realm. The text of a function is given without them, and to read it is to use it. */
export function serveProbes(global: typeof globalThis): void {
  Object.defineProperty(global, HOOK, { value: (name: string) => modules.get(name)?.hits, configurable: true });
  // An environment may give all spec files one realm.
  if (realms.has(global.Function)) return;
  realms.add(global.Function);
  wrap(global.Function.prototype, 'toString', (toString) =>
    toString().replace(PROBE, (_, name: string, index: string) => {
      modules.get(name)?.hits.set([1], Number(index));
      return '';
    }),
  );
}

/** What has run of a module since this was last asked. */
export function takeUse({ id, how, isWhole, outline, hits }: Probed): UsedModule {
  const ran = [...hits.keys()].filter((index) => hits[index]);
  hits.fill(0);
  return { id, how, isWhole, ran, code: hashOfUsed(outline, ran) };
}
