// Runs in a worker, before a spec file's other setup files.
import { setTestDatabases } from '../../container/test-run';
import { applicationMarkOf, ask } from '../../databases/requests';
import { attempt } from '../../host/attempt';
import { withRealFiles } from '../../host/with-real-files';
import { NestboxError } from '../../errors/errors';

const { writeFileSync } = process.getBuiltinModule('node:fs');

/** @returns The variables, pointing at this worker's copies. */
export async function takeCopies(
  keeper: string | undefined,
  worker: string,
  keepsModules: boolean,
): Promise<Record<string, string>> {
  if (!keeper) {
    throw new NestboxError(
      'DATABASE_FAILED',
      'The option `databases` is set, but this runner has not let nestbox make the copies. The spec file is not run, ' +
        'since it would use your own database.\nFix: run it with the command of Jest 29 or 30, or of Vitest 3 to 5.',
    );
  }
  const variables = await ask(keeper, 'start', { worker, keepsModules });
  setTestDatabases({
    reset: () => ask(keeper, 'reset', worker),
    noteApplication: () => attempt(() => withRealFiles(() => writeFileSync(applicationMarkOf(keeper), ''))),
  });
  return variables;
}
