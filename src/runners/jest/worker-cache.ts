// What the spec files of one worker share: compiled code, and which file each `require` means.
// None of it is a module's state. Every spec file still runs the code afresh, in a realm of its own.
import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import * as vm from 'node:vm';

/** One file of the project, of a dependency or of Jest itself. */
export interface SharedFile {
  readonly filename: string;
  readonly code: string;
  /** Belongs to no realm. Run in one, it gives a function that takes that realm's {@link GLOBALS} and gives the module's. */
  readonly script: vm.Script;
  /** Whether the file was compiled from other code before, as when Jest runs it both transformed and not. */
  readonly varies: boolean;
}

/** A file in node_modules that can be loaded without Jest's help. */
export interface Dependency extends SharedFile {
  readonly directory: string;
  readonly modified: number;
  /** Whether the code does more with `require` than call it. */
  readonly inspectsRequire: boolean;
  readonly namesJest: boolean;
}

/** What one file's `require` calls have led to, by name. `null` is for a name that only Jest can serve. */
export type Requests = Map<string, Request | null>;

export interface Request {
  readonly file: Dependency;
  /** What Jest knows the module by when it is mocked. */
  readonly moduleId: string;
  /** Those of `file`. */
  readonly requests: Requests;
}

/** Each read of a global crosses Jest's sandbox, so dependencies get the ones that they read most as variables. */
export const GLOBALS = ['Object', 'Array', 'Symbol'];

const IN_DEPENDENCY = /[\\/]node_modules[\\/]/;
const MAY_IMPORT = /\b(import|eval|Function)\s*\(/;
const CAN_IMPORT = 'SyntheticModule' in vm;

/** The shared files of one Jest project. */
export class WorkerCache {
  readonly #files = new Map<string, SharedFile>();
  readonly #dependencies = new Map<SharedFile, Dependency>();
  /** For the spec's `require`, and for that of Jest's own modules, which knows no mocks. */
  readonly #requests = { spec: new Map<string, Requests>(), jest: new Map<string, Requests>() };

  /** `undefined` for code that Jest has to compile itself. */
  compile(code: string, filename: string, toExpression: () => string): SharedFile | undefined {
    const known = this.#files.get(filename);
    if (known?.code === code) return known;
    // An import() is tied to the spec file that its script was compiled for.
    if (CAN_IMPORT && MAY_IMPORT.test(code)) return undefined;
    const globals = IN_DEPENDENCY.test(filename) ? GLOBALS.join() : '';
    const wrapped = `(function (${globals}) { return ${toExpression()} })`;
    try {
      const script = new vm.Script(wrapped, { filename, lineOffset: -1, importModuleDynamically: refuseImport });
      const file = { filename, code, script, varies: known !== undefined };
      this.#files.set(filename, file);
      return file;
    } catch {
      // Jest reports the syntax error in its own words.
      return undefined;
    }
  }

  /** The file, if it is in node_modules and was not written during this run. */
  dependency(filename: string): Dependency | undefined {
    const file = this.#files.get(filename);
    if (!file || file.varies || !IN_DEPENDENCY.test(filename)) return undefined;
    if (!this.#dependencies.has(file)) {
      const modified = modifiedAt(filename);
      if (!(modified < performance.timeOrigin)) return undefined;
      const inspectsRequire = /\brequire\b(?!\s*\(| [a-z])|\b(eval\b|arguments\[2])/.test(file.code);
      const namesJest = /(?<!@)\bjest\b(?!-)|@jest\/globals/.test(file.code);
      this.#dependencies.set(file, { ...file, directory: dirname(filename), modified, inspectsRequire, namesJest });
    }
    return this.#dependencies.get(file);
  }

  requestsOf(filename: string, isInternal: boolean): Requests {
    const table = this.#requests[isInternal ? 'jest' : 'spec'];
    let requests = table.get(filename);
    if (!requests) table.set(filename, (requests = new Map() as Requests));
    return requests;
  }

  /** Forgets everything, as a dependency that has changed may have been installed anew. */
  clear(): void {
    for (const table of Object.values(this.#requests)) for (const requests of table.values()) requests.clear();
    this.#files.clear();
    this.#dependencies.clear();
  }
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
