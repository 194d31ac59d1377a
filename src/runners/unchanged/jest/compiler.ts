// Compiles a module in Jest's main process as a worker would, to tell what an edit has changed.
import { createRequire } from 'node:module';
import { getOrMake } from '../../../host/get-or-make';
import type { Fields } from '../../../host/predicates';
import type { ProjectConfig } from '../../jest/adapter/core';
import type { Transformed } from '../../jest/adapter/runtime';
import { type Compile, compilerFor } from '../../jest/adapter/unchanged';

type Arguments = [core: string, config: ProjectConfig, coverage: Fields, filename: string, how: string];

interface Child {
  compile(...args: Arguments): Promise<Transformed>;
  end(): Promise<unknown>;
}

const compilers = new Map<unknown, Promise<Compile>>();

export async function compile(...[core, config, coverage, filename, how]: Arguments): Promise<Transformed> {
  const own = await getOrMake(compilers, config.id, () => compilerFor(core, config, coverage));
  return own(filename, how);
}

/** A transform remembers the files that it has seen, so in watch mode each run gets a new process for it. */
export function openCompiler(core: string, isWatching: boolean): Child {
  compilers.clear();
  if (!isWatching) return { compile, end: () => Promise.resolve() };
  const load = createRequire(createRequire(core).resolve('jest-runner'));
  const { Worker } = load('jest-worker') as { Worker: new (file: string, options: object) => Child };
  const forkOptions = { serialization: 'advanced' };
  const child = new Worker(__filename, { exposedMethods: ['compile'], numWorkers: 1, forkOptions });
  return {
    // Jest's own workers get the config as JSON too.
    compile: (_, config, ...rest) => child.compile(core, JSON.parse(JSON.stringify(config)) as ProjectConfig, ...rest),
    end: () => child.end(),
  };
}
