// Splits a compiled module into the bodies of its outermost functions, and the shell around them.
import { Script } from 'node:vm';
import { type Function as FunctionNode, type Node, parse } from 'acorn';
import { attempt } from '../../host/attempt';
import { isObject } from '../../host/predicates';
import { withRealFiles } from '../../host/with-real-files';
import { type Job, digest, moveRoot } from './job';
import { load, save } from './store';

export interface Body {
  readonly start: number;
  readonly isBlock: boolean;
  readonly hash: string;
}

export interface Outline {
  readonly shell: string;
  readonly bodies: readonly Body[];
}

/** The runner finds an inline snapshot by its column, which a probe would move. And a probe needs the global object. */
const NEEDS_OWN_TEXT = /InlineSnapshot|\b(var|let|const) globalThis\b/;
/** Istanbul makes these from the file's absolute path. */
const ISTANBUL_NAMES = /\bcov_[\da-z]+\b|(?<=\bhash"?\s?[=:]\s?")[\da-f]{40}/g;

/** Where the code ends, and only comments follow that hold its source map or the like. */
export function endOfCode(code: string): number {
  let end = code.trimEnd().length;
  for (;;) {
    const start = code.lastIndexOf('\n', end - 1) + 1;
    if (start === 0 || !/^\/\/# \w+=[^`*'"]*$/.test(code.slice(start, end))) return end;
    end = code.slice(0, start).trimEnd().length;
  }
}

export function withoutLastComments(code: string): string {
  return code.slice(0, endOfCode(code));
}

/** @param isWhole Leaves all of the code in the shell. */
export function outlineOf(job: Job, compiled: string, isWhole: boolean): Outline {
  const code = withoutLastComments(compiled);
  const hashOf = (text: string): string => digest(moveRoot(text, job.root, '<root>'));
  // V8 counts by offsets, which move with the length of a path.
  if (job.coverage === 'v8') return { shell: digest(hashOf(code) + compiled.length), bodies: [] };
  if (job.coverage) return { shell: hashOf(code.replace(ISTANBUL_NAMES, '')), bodies: [] };
  if (isWhole || NEEDS_OWN_TEXT.test(code)) return { shell: hashOf(code), bodies: [] };

  const path = `${job.records}/outline-${digest(job.version + process.version + code)}`;
  return withRealFiles(() => {
    const known = load<Outline>(path);
    if (known) return known;
    const outline = split(code, hashOf);
    save(path, outline);
    return outline;
  });
}

export function hashOfUsed({ shell, bodies }: Outline, ran: readonly number[]): string {
  return digest([shell, ...ran.map((index) => bodies[index]?.hash)].join());
}

function split(code: string, hashOf: (text: string) => string): Outline {
  const parseAs = (sourceType: 'module' | 'script'): Node | undefined =>
    attempt(() => parse(code, { ecmaVersion: 'latest', sourceType, allowReturnOutsideFunction: true }));
  const strict = parseAs('module');
  const nodes = bodiesIn(strict ?? parseAs('script')).sort((one, other) => one.start - other.start);
  // A syntax error fails a module even in a function that is never called, and may be one in only some kinds of module.
  const isScript = attempt(() => new Script(`async()=>{${code.replace(/^#!.*/, '')}\n}`)) !== undefined;
  const starts = [0, ...nodes.map(({ end }) => end)];
  const pieces = starts.map((start, index) => code.slice(start, nodes[index]?.start));
  return {
    shell: hashOf(JSON.stringify([strict !== undefined, isScript, pieces])),
    bodies: nodes.map(({ type, start, end }) => ({
      start,
      isBlock: type === 'BlockStatement',
      hash: hashOf(code.slice(start, end)),
    })),
  };
}

/** No probe can stand before a directive such as "use strict", so a body that has one stays in the shell. */
function bodiesIn(program: Node | undefined): Node[] {
  const bodies: Node[] = [];
  const pending: unknown[] = [program];
  while (pending.length > 0) {
    const node = pending.pop();
    if (!isObject(node)) continue;
    if (!/^(Arrow)?Function(Declaration|Expression)$/.test(String(node.type))) {
      for (const child of Object.values(node)) pending.push(child);
      continue;
    }
    const { body } = node as unknown as FunctionNode;
    const first = body.type === 'BlockStatement' ? body.body[0] : undefined;
    if (!first || !('directive' in first)) bodies.push(body);
  }
  return bodies;
}
