// Runs in a worker, before a spec file's other setup files.
import { setTestDatabases } from '../../container/test-run';
import { ask } from '../../databases/requests';
import { NestboxError } from '../../errors/errors';
import { workerFence } from './worker-fence';

/** Raises the spec file's fence. @returns The variables, pointing at this worker's copies. */
export async function takeCopies(
  keeper: string | undefined,
  worker: string,
  keepsModules: boolean,
): Promise<Record<string, string>> {
  if (!keeper) {
    throw new NestboxError(
      'DATABASE_FAILED',
      'The option `databases` or `allowConnections` is set, but this runner has not let nestbox make the copies and ' +
        'the fence. The spec file is not run, since it would use your own database.',
      { fix: 'run it with the command of Jest 29 or 30, or of Vitest 3 to 5.' },
    );
  }
  const fence = workerFence();
  if (!keepsModules) fence.endSpecFile();
  const { variables, rules } = await ask(keeper, 'start', { worker, keepsModules });
  fence.raiseFence(rules, Function.prototype);
  const hasCopies = rules.servers.length + rules.files.length > 0;
  if (hasCopies) setTestDatabases({ reset: () => ask(keeper, 'reset', worker) });
  return variables;
}
