// Jest runs this before a spec file's other setup files, and waits for the function.
import { setEnv } from '../../../host/set-env';
import { takeCopies } from '../../databases/take-copies';
import { realProcess, workerFence } from '../../databases/worker-fence';
import { type DatabasesOfRun, NO_DATABASES, databasesKeyIn } from '../options';

export = async (): Promise<void> => {
  const { keepers, outside } = JSON.parse(process.env.NESTBOX_DATABASES ?? '{}') as Partial<DatabasesOfRun>;
  const key = databasesKeyIn({ globals: globalThis });
  if (key === NO_DATABASES) workerFence().lowerFence();
  const copies = key === NO_DATABASES ? {} : await takeCopies(keepers?.[key!], process.env.JEST_WORKER_ID!, false);
  for (const [variable, value] of Object.entries({ ...outside, ...copies }))
    for (const { env } of [process, realProcess]) setEnv(variable, value ?? undefined, env);
};
