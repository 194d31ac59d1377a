// ts-jest's compiler, which without `isolatedModules` has a program of the whole project in each worker.
import { createRequire } from 'node:module';
import { getOrMake } from '../../../host/get-or-make';
import { dependencyOf, manifestIn } from '../../../host/packages';
import { wrap } from '../../../host/patching';
import type { Fields } from '../../../host/predicates';
import { tuneForLoading } from '../../../host/process/v8-flags';
import { missingMember } from '../../release-check';
import type { ProjectConfig } from './core';
import { isKnownTsJest } from './releases';

interface Compiler {
  readonly _parsedTsConfig: { readonly fileNames: readonly string[] };
  readonly configSet?: { readonly _jestCfg?: { readonly id?: string } };
  _createLanguageService(): void;
  _getImportedModulePaths(code: string, filename: string): string[];
  getCompiledOutput(code: string, filename: string, options: Fields): unknown;
}

/** Has another process call {@link DeferredProgram.compile}. Gives `undefined` if that cannot be done. */
export type StandIn = (request: string) => string | undefined;

/** It is made once, at the latest when a file has to be compiled and nothing stands in for it. */
export interface DeferredProgram {
  readonly files: readonly string[];
  /** The id of its Jest config. */
  readonly project: string;
  /** Once it is made, the milliseconds that this took. */
  took?: number;
  standIn?: StandIn;
  make(): void;
  compile(request: string): string;
}

interface Shared {
  readonly programs: Map<Compiler, DeferredProgram>;
  decide?: (program: DeferredProgram) => void;
}

interface Exports {
  readonly TsCompiler?: { readonly prototype: Compiler & { [SHARED]?: Shared } };
}

const MEMBERS = '_createLanguageService _getImportedModulePaths getCompiledOutput';
/** On the compiler's prototype, where each of nestbox's bundles finds it. */
const SHARED = Symbol.for('nestbox.tsJest');
// Taken now, before a spec can put a spy in its place.
const now = performance.now.bind(performance);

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

export function programOf({ id, transform = [] }: ProjectConfig): DeferredProgram | undefined {
  const programs = transform.flatMap(([, path]) => [...(compilerOf(path)?.[SHARED]?.programs.values() ?? [])]);
  return programs.find(({ project }) => project === id);
}

function compilerOf(transformer: string): (Compiler & { [SHARED]?: Shared }) | undefined {
  const found = dependencyOf(transformer);
  if (found?.name !== 'ts-jest') return undefined;
  const load = createRequire(transformer);
  load(transformer);
  const path = Object.keys(load.cache).find((it) => it.startsWith(found.directory) && it.endsWith('ts-compiler.js'));
  const prototype = (load.cache[path ?? '']?.exports as Exports | undefined)?.TsCompiler?.prototype;
  const { version } = manifestIn(found.directory);
  return isKnownTsJest(version, missingMember(prototype, MEMBERS), 'it runs unchanged') ? prototype : undefined;
}

function patch(prototype: Compiler): Shared {
  const shared: Shared = { programs: new Map() };
  wrap(prototype, '_createLanguageService', (create, _args, compiler) => {
    // A subclass may need the program sooner.
    if (Object.getPrototypeOf(compiler) !== prototype || missingMember(compiler, '_parsedTsConfig.fileNames'))
      return create();
    const program: DeferredProgram = {
      files: compiler._parsedTsConfig.fileNames,
      project: compiler.configSet?._jestCfg?.id ?? '',
      make(): void {
        if (program.took !== undefined) return;
        tuneForLoading();
        const start = now();
        create();
        program.took = now() - start;
      },
      compile: (request) => answerTo(request, compiler),
    };
    shared.programs.set(compiler, program);
    shared.decide?.(program);
  });
  wrap(prototype, 'getCompiledOutput', (compile, [code, filename, options], compiler) => {
    const program = shared.programs.get(compiler);
    const standIn = program?.took === undefined ? program?.standIn : undefined;
    const answer = standIn?.(JSON.stringify([code, filename, { ...options, depGraphs: undefined }]));
    if (answer) return outputIn(answer);
    program?.make();
    return compile(code, filename, options);
  });

  // For each file's cache key, ts-jest scans every file that it imports. A barrel file is scanned thousands of times.
  const scanned = new WeakMap<Compiler, Map<string, { code: string; paths: string[] }>>();
  wrap(prototype, '_getImportedModulePaths', (scan, [code, filename], compiler) => {
    const files = getOrMake(scanned, compiler, () => new Map());
    if (files.get(filename)?.code !== code) files.set(filename, { code, paths: scan(code, filename) });
    return [...files.get(filename)!.paths];
  });
  return shared;
}

/** A diagnostic holds its file's whole syntax tree, and needs only the name and the text to be printed. */
function answerTo(request: string, compiler: Compiler): string {
  const [code, filename, options] = JSON.parse(request) as Parameters<Compiler['getCompiledOutput']>;
  let output: unknown;
  try {
    output = compiler.getCompiledOutput(code, filename, { ...options, depGraphs: new Map() });
  } catch (error) {
    const { name, message, stack } = error as Error;
    return JSON.stringify({ error: { ...(error as object), name, message, stack } });
  }
  return JSON.stringify({ output }, (key, value?: Fields) =>
    key === 'file' && value ? { fileName: value.fileName, text: value.text } : value,
  );
}

function outputIn(answer: string): unknown {
  const { output, error } = JSON.parse(answer) as Fields;
  if (error) throw Object.assign(new Error(), error);
  return output;
}
