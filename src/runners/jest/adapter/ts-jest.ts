// ts-jest's compiler, which without `isolatedModules` has a program of the whole project in each worker.
import { createRequire } from 'node:module';
import { getOrMake } from '../../../host/get-or-make';
import { dependencyOf, manifestIn } from '../../../host/packages';
import { beforeCall, wrap } from '../../../host/patching';
import { missingMember } from '../../release-check';
import type { ProjectConfig } from './core';
import { isKnownTsJest } from './releases';

interface Compiler {
  readonly _parsedTsConfig: { readonly fileNames: readonly string[] };
  _createLanguageService(): void;
  _getImportedModulePaths(code: string, filename: string): string[];
  getCompiledOutput(...args: unknown[]): unknown;
}

/** It is made once, at the latest when a file has to be compiled. */
export interface DeferredProgram {
  readonly files: readonly string[];
  make(): void;
}

interface Shared {
  readonly programs: Map<Compiler, DeferredProgram>;
  decide?: (program: DeferredProgram) => void;
}

const MEMBERS = '_createLanguageService _getImportedModulePaths getCompiledOutput';
/** On the compiler's prototype, where each of nestbox's bundles finds it. */
const SHARED = Symbol.for('nestbox.tsJest');

/** Defers the programs of a config's transforms. `decide` is shown each that exists now or later, and may make it. */
export function deferPrograms({ transform = [] }: Pick<ProjectConfig, 'transform'>, decide?: Shared['decide']): void {
  for (const [, path] of transform) {
    const prototype = compilerOf(path);
    if (!prototype) continue;
    const shared = (prototype[SHARED] ??= patch(prototype));
    shared.decide = decide;
    for (const program of shared.programs.values()) decide?.(program);
  }
}

function compilerOf(transformer: string): (Compiler & { [SHARED]?: Shared }) | undefined {
  const found = dependencyOf(transformer);
  if (found?.name !== 'ts-jest') return undefined;
  const load = createRequire(transformer);
  load(transformer);
  const path = Object.keys(load.cache).find((it) => it.startsWith(found.directory) && it.endsWith('ts-compiler.js'));
  const prototype = (load.cache[path ?? '']?.exports as { TsCompiler?: { prototype: Compiler } })?.TsCompiler
    ?.prototype;
  const { version } = manifestIn(found.directory);
  return isKnownTsJest(version, missingMember(prototype, MEMBERS), 'it runs unchanged') ? prototype : undefined;
}

function patch(prototype: Compiler): Shared {
  const shared: Shared = { programs: new Map() };
  wrap(prototype, '_createLanguageService', (create, _args, compiler) => {
    // A subclass may need the program sooner.
    if (Object.getPrototypeOf(compiler) !== prototype || missingMember(compiler, '_parsedTsConfig.fileNames'))
      return create();
    let isMade = false;
    const make = (): void => {
      if (isMade) return;
      isMade = true;
      create();
    };
    const program = { files: compiler._parsedTsConfig.fileNames, make };
    shared.programs.set(compiler, program);
    shared.decide?.(program);
  });
  beforeCall(prototype, 'getCompiledOutput', (_args, compiler) => shared.programs.get(compiler)?.make());

  // For each file's cache key, ts-jest scans every file that it imports. A barrel file is scanned thousands of times.
  const scanned = new WeakMap<Compiler, Map<string, { code: string; paths: string[] }>>();
  wrap(prototype, '_getImportedModulePaths', (scan, [code, filename], compiler) => {
    const files = getOrMake(scanned, compiler, () => new Map());
    if (files.get(filename)?.code !== code) files.set(filename, { code, paths: scan(code, filename) });
    return [...files.get(filename)!.paths];
  });
  return shared;
}
