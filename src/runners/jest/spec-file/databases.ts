// Jest runs this before a spec file's other setup files, and waits for the function.
import { takeCopies } from '../../databases/take-copies';
import { setEnv } from '../../../host/set-env';
import { type DatabasesOfRun, databasesKeyIn } from '../options';

export = async (): Promise<void> => {
  const { keepers, outside } = JSON.parse(process.env.NESTBOX_DATABASES ?? '{}') as Partial<DatabasesOfRun>;
  const key = databasesKeyIn({ globals: globalThis });
  const copies = key === undefined ? {} : await takeCopies(keepers?.[key], process.env.JEST_WORKER_ID!, false);
  // A spec's `process` is a copy. A command that the spec runs, and a native addon, read the real one.
  const real = process.getBuiltinModule('node:vm').runInThisContext('process') as NodeJS.Process;
  for (const [variable, value] of Object.entries({ ...outside, ...copies }))
    for (const { env } of [process, real]) setEnv(variable, value ?? undefined, env);
};
