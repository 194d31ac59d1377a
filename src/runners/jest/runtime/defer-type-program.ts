// Without `isolatedModules`, ts-jest parses the whole project in each worker, also when Jest's cache has every file.
// That takes seconds and most of the heap, so here it waits for the first file that has to be compiled.
import { createRequire } from 'node:module';
import { ignore } from '../../../host/ignore';
import { packageOf } from '../../installed-packages';
import { timeLimits } from '../circus';

const DEFERRED = Symbol.for('nestbox.deferredProgram');

interface Compiler {
  _createLanguageService?: (this: Compiler) => void;
  getCompiledOutput?: (this: Compiler, ...args: unknown[]) => unknown;
  /** On the prototype, where each of nestbox's bundles finds it. */
  [DEFERRED]?: { sandbox?: WeakRef<object> };
}

/** The `transform` of a config that Jest has normalized. */
export type Transforms = readonly (readonly [pattern: string, path: string, ...options: unknown[]])[];

/** @param sandbox The global object of the spec file that is about to run. */
export function deferTypeProgram(transforms: Transforms, sandbox?: object): void {
  for (const [, path] of transforms) {
    const prototype = compilerOf(path);
    if (prototype) (prototype[DEFERRED] ??= defer(prototype)).sandbox = sandbox && new WeakRef(sandbox);
  }
}

function compilerOf(transformer: string): Compiler | undefined {
  const found = packageOf(transformer);
  if (found?.name !== 'ts-jest') return undefined;
  try {
    const exported: unknown = createRequire(transformer)(`${found.directory}/dist/legacy/compiler/ts-compiler.js`);
    return (exported as { TsCompiler: { prototype: Compiler } }).TsCompiler.prototype;
  } catch {
    // A release that is laid out otherwise works as it always does.
    return undefined;
  }
}

function defer(prototype: Compiler): { sandbox?: WeakRef<object> } {
  const current: { sandbox?: WeakRef<object> } = {};
  const { _createLanguageService: create, getCompiledOutput: compile } = prototype;
  if (!create || !compile) return current;
  const waiting = new WeakSet<Compiler>();
  prototype._createLanguageService = function (): void {
    // A subclass may need the program sooner.
    if (Object.getPrototypeOf(this) === prototype) waiting.add(this);
    else create.call(this);
  };
  prototype.getCompiledOutput = function (...args): unknown {
    if (waiting.delete(this)) {
      create.call(this);
      // A test may be what loads the file, and on plain Jest this time would not have counted against it.
      for (const limit of timeLimits(current.sandbox?.deref() ?? {})) restartTimers(limit);
    }
    return compile.apply(this, args);
  };
  return current;
}

/** Node links the timers of one duration in a ring. */
function restartTimers(ms: number): void {
  type Link = Partial<NodeJS.Timeout> & { _idleNext?: Link };
  const probe = setTimeout(ignore, ms);
  const ring: Link[] = [];
  for (let link = (probe as Link)._idleNext; link && link !== probe; link = link._idleNext) ring.push(link);
  clearTimeout(probe);
  for (const link of ring) link.refresh?.();
}
