import { testDatabases } from '../container/test-run';
import { NestboxError } from '../errors/errors';

/** Brings back the data that `prepare` left, in each of this worker's databases. The application stays connected. */
export async function resetDatabases(): Promise<void> {
  const databases = testDatabases();
  if (databases) return databases.reset();
  throw new NestboxError(
    'NO_DATABASES',
    'resetDatabases() resets only the copies that nestbox has made, and this project has no `databases` option.',
    {
      fix:
        "pass { databases: { DATABASE_URL: { prepare: '<your migrations>' } } } to withNestbox() in the Jest config, " +
        'or to nestbox() in the Vitest config.',
    },
  );
}
