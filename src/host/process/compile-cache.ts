const modules = process.getBuiltinModule('node:module') as Partial<CompileCache>;

/** Node has these from 22.10. */
interface CompileCache {
  readonly enableCompileCache: (directory?: string) => unknown;
  readonly flushCompileCache: () => void;
}

export function isDebugging(): boolean {
  return process.features.inspector && process.getBuiltinModule('node:inspector').url() !== undefined;
}

/** Not under V8's coverage, which counts no blocks in cached bytecode. The caller must ask the runner about its own. */
export function mayCacheCode(): boolean {
  return !process.env.NODE_V8_COVERAGE && !isDebugging();
}

/**
 * Has Node keep the bytecode of the files that it loads from now on. It checks an entry and its source by checksums.
 * @param directory The default is Node's own, in the system's temporary folder.
 */
export function enableCompileCache(directory?: string): void {
  if (mayCacheCode()) modules.enableCompileCache?.(directory);
}

/** Node writes the cache as it exits, which a worker that is killed never does. */
export const { flushCompileCache } = modules;
