// What the spec files of one worker share: compiled code, and which file each `require` means.
// None of it is a module's state. Every spec file still runs the code afresh, in a realm of its own.
import { dirname } from 'node:path';
import * as vm from 'node:vm';
import { attempt } from '../../../host/attempt';
import { getOrMake } from '../../../host/get-or-make';
import { dependencyOf } from '../../../host/packages';
import { NODE_MAJOR } from '../../../host/process/v8-flags';
import type { Request } from '../adapter/resolver';
import { HAS_VM_MODULES, type Transformed } from '../adapter/runtime';
import type { CodeCache } from './code-cache';
import type { ImportRequest } from './es-modules/resolve';
import type { Rewritten } from './es-modules/rewrite';

// Taken now, before a spec can put a spy in its place.
const { statSync } = process.getBuiltinModule('node:fs');

/** One file of the project, of a dependency or of Jest itself. */
export interface SharedFile {
  readonly filename: string;
  readonly code: string;
  /** Belongs to no realm. Run in one, it gives the module's function. */
  readonly script: vm.Script;
  readonly esModule?: Rewritten;
  /** Whether the file was compiled from other code before, as when Jest runs it both transformed and not. */
  readonly varies: boolean;
}

/** A file that can be loaded without Jest's help. */
export interface ReadyFile extends SharedFile {
  readonly directory: string;
  readonly isDependency: boolean;
  readonly modified: number;
  readonly transformed: Transformed | undefined;
  /** Worked out when the file is first loaded without Jest, which a worker's first spec file seldom does. */
  uses?: Uses;
}

/** What a file's code may do with the things that Jest passes to it. */
interface Uses {
  /** Whether it looks at more of its `module` than the exports. Only Jest can load such a file. */
  readonly inspectsModule: boolean;
  /** Whether it does more with `require` than call it. */
  readonly inspectsRequire: boolean;
  readonly namesJest: boolean;
}

/** What the `require` calls of one folder's files have led to, by name. `null` is for a name that only Jest can serve. */
export type Requests = Map<string, KnownRequest | null>;

/** `from` is the first file of its folder that made the request. To Jest, a name means the same in all of them. */
export interface KnownRequest extends Request {
  readonly file: ReadyFile;
  /** Those of `file`. */
  readonly requests: Requests;
  readonly isWithinDependencies: boolean;
}

/** How files are compiled. A cache outlives the spec file that made it, so these functions must not hold on to that. */
export interface Rules {
  readonly mayShare: (filename: string) => boolean;
  readonly rewrite: (code: string, filename: string, isScript: boolean) => Rewritten | undefined;
}

const INSPECTS_MODULE =
  /\bmodule\.(constructor|hasOwnProperty|__proto__)\b|(Object|Reflect)\.\w+\(module[,)]|\.\.\.module\b| in module\)/;
const MAY_IMPORT = /\b(import|eval|Function)\s*\(/;

/** Bytecode does not hold what an import() is to do. Without its flag, Node 22 refuses one in the same words all the same. */
const REFUSES_ALIKE = !HAS_VM_MODULES && NODE_MAJOR >= 22;

/** By the project's resolver. */
const caches = new WeakMap<object, Map<string, WorkerCache>>();

/** @param settings All else that the cache's content depends on. */
export function cacheFor(resolver: object, settings: unknown, rules: Rules): WorkerCache {
  const key = JSON.stringify(settings, (_, value: unknown) =>
    value instanceof Set ? [...(value as Set<unknown>)] : value,
  );
  const bySettings = getOrMake(caches, resolver, () => new Map());
  return getOrMake(bySettings, key, () => new WorkerCache(rules));
}

/** The shared files of one Jest project. */
export class WorkerCache {
  /** By the importing file and the name. */
  readonly imports = new Map<string, ImportRequest>();
  /** The code of the scripts that Jest compiles itself. */
  readonly #leftToJest = new Map<string, string>();
  readonly #changed = new Map<string, { readonly from: string; readonly to: string }>();
  readonly #files = new Map<string, SharedFile>();
  readonly #ready = new Map<SharedFile, ReadyFile | undefined>();
  /** For the spec's `require`, and for that of Jest's own modules, which knows no mocks. */
  readonly #requests = { spec: new Map<string, Requests>(), jest: new Map<string, Requests>() };

  constructor(readonly rules: Rules) {}

  /** What `change` makes of a file's code. It is asked once. */
  changed(code: string, filename: string, change: () => string): string {
    if (this.#changed.get(filename)?.from !== code) this.#changed.set(filename, { from: code, to: change() });
    return this.#changed.get(filename)!.to;
  }

  /** `undefined` for code that Jest has to compile itself. It also reports a syntax error, in its own words. */
  compile(code: string, filename: string, toExpression: () => string, disk?: CodeCache): SharedFile | undefined {
    const known = this.#files.get(filename);
    if (known?.code === code) return known;
    if (this.#leftToJest.get(filename) === code) return undefined;
    const { mayShare, rewrite } = this.rules;
    const scriptOf = (expression: string): vm.Script | undefined => attempt(() => compile(expression, filename, disk));
    let script = scriptOf(toExpression());
    const esModule = rewrite(code, filename, script !== undefined);
    if (esModule) script = scriptOf(`(${esModule.code})`);
    // An import() is tied to the spec file that its script was compiled for.
    if (!script || (!esModule && (!mayShare(filename) || (HAS_VM_MODULES && MAY_IMPORT.test(code))))) {
      this.#leftToJest.set(filename, code);
      return undefined;
    }
    const file = {
      filename,
      code,
      script,
      esModule: esModule && { ...esModule, code: '' },
      varies: known !== undefined,
    };
    this.#files.set(filename, file);
    return file;
  }

  isEsModule(filename: string): boolean {
    return this.#files.get(filename)?.esModule !== undefined;
  }

  /** The file, unless it was written during this run. */
  ready(filename: string, transformed: Transformed | undefined): ReadyFile | undefined {
    const file = this.#files.get(filename);
    if (!file || file.varies) return undefined;
    return getOrMake(this.#ready, file, () => {
      const modified = modifiedAt(filename);
      const isDependency = dependencyOf(filename) !== undefined;
      const ready = { ...file, directory: dirname(filename), isDependency, modified, transformed };
      return modified < performance.timeOrigin ? ready : undefined;
    });
  }

  requestFor(from: string, name: string, file: ReadyFile, isInternal: boolean): KnownRequest {
    const requests = this.requestsOf(file.filename, isInternal);
    const isWithinDependencies = file.isDependency && dependencyOf(from) !== undefined;
    return { from, name, moduleId: undefined, file, requests, isWithinDependencies };
  }

  requestsOf(filename: string, isInternal: boolean): Requests {
    return getOrMake(this.#requests[isInternal ? 'jest' : 'spec'], dirname(filename), () => new Map());
  }

  /** Forgets everything, as a file that has changed may be one of many. */
  clear(): void {
    for (const table of Object.values(this.#requests)) for (const requests of table.values()) requests.clear();
    this.#files.clear();
    this.#ready.clear();
    this.imports.clear();
  }
}

export function usesOf(file: ReadyFile): Uses {
  // An ES module is given neither `module`, `require` nor `jest`.
  const code = file.esModule ? '' : file.code;
  file.uses ??= {
    inspectsModule: INSPECTS_MODULE.test(code),
    inspectsRequire: /\brequire\b(?!\s*\(| [a-z])|\b(eval\b|arguments\[2])/.test(code),
    namesJest: /(?<!@)\bjest\b(?!-)|@jest\/globals/.test(code),
  };
  return file.uses;
}

function compile(source: string, filename: string, disk: CodeCache | undefined): vm.Script {
  const make = (cachedData?: Buffer): vm.Script =>
    new vm.Script(source, { filename, lineOffset: -1, importModuleDynamically: refuseImport, cachedData });
  return disk ? disk.scriptFor(filename, source, make, () => REFUSES_ALIKE || !MAY_IMPORT.test(source)) : make();
}

export function modifiedAt(filename: string): number {
  return statSync(filename, { throwIfNoEntry: false })?.mtimeMs ?? NaN;
}

/** Without --experimental-vm-modules Node throws before it calls this, the same error as under Jest's own runtime. */
function refuseImport(specifier: string): never {
  throw new Error(
    `nestbox cannot import ${specifier} from generated code.\nFix: pass { runtime: false } to withNestbox.`,
  );
}
