// Compiles a module in Jest's main process as a worker would, to tell what an edit has changed.
import { createRequire } from 'node:module';
import type { Readable } from 'node:stream';
import { getOrMake } from '../../../host/get-or-make';
import type { Fields } from '../../../host/predicates';
import type { ProjectConfig } from '../../jest/adapter/core';
import type { Transformed } from '../../jest/adapter/runtime';
import { programOf } from '../../jest/adapter/ts-jest';
import { type Compile, compilerFor } from '../../jest/adapter/unchanged';
import { lend } from './lending';

type Arguments = [core: string, config: ProjectConfig, coverage: Fields, filename: string, how: string];

export interface Compiler {
  compile(...args: Arguments): Promise<Transformed>;
  lendProgram(config: ProjectConfig, traces: string): Promise<void> | void;
  end(): Promise<unknown>;
}

type Child = Compiler & Record<'getStdout' | 'getStderr', () => Readable>;

const compilers = new Map<unknown, Promise<Compile>>();

export async function compile(...[core, config, coverage, filename, how]: Arguments): Promise<Transformed> {
  const own = await getOrMake(compilers, config.id, () => compilerFor(core, config, coverage));
  return own(filename, how);
}

export function lendProgram(config: ProjectConfig, traces: string): void {
  const program = compilers.has(config.id) && programOf(config);
  if (program) lend(traces, program);
}

/** @param needsNewProcess For a transform that has seen no file yet, as that of a worker. */
export function openCompiler(core: string, needsNewProcess: boolean): Compiler {
  compilers.clear();
  if (!needsNewProcess) return { compile, lendProgram, end: () => Promise.resolve() };
  const load = createRequire(createRequire(core).resolve('jest-runner'));
  const { Worker } = load('jest-worker') as { Worker: new (file: string, options: object) => Child };
  const forkOptions = { serialization: 'advanced' };
  const child = new Worker(__filename, { exposedMethods: ['compile', 'lendProgram'], numWorkers: 1, forkOptions });
  // What it compiles goes into Jest's cache, so no worker would print a warning of the transform.
  child.getStdout().pipe(process.stdout, { end: false });
  child.getStderr().pipe(process.stderr, { end: false });
  // Jest's own workers get the config as JSON too.
  const copies = new Map<ProjectConfig, ProjectConfig>();
  const asJson = (config: ProjectConfig): ProjectConfig =>
    getOrMake(copies, config, () => JSON.parse(JSON.stringify(config)) as ProjectConfig);
  return {
    compile: (_, config, ...rest) => child.compile(core, asJson(config), ...rest),
    lendProgram: (config, traces) => child.lendProgram(asJson(config), traces),
    end: () => child.end(),
  };
}
