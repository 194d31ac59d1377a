// The object that runs a spec file in a worker.
import type { AnyFunction } from '../../../host/predicates';
import { wrap } from '../../../host/patching';

type TestRunner = Record<'onAfterRunFiles', AnyFunction>;

/** Runs `work` once, after all that the runner has been given so far to do at the end of its spec file, and `first` before that. */
export function afterRunOf(runner: TestRunner, work: () => Promise<void>, first: () => void): void {
  const undo = wrap(runner, 'onAfterRunFiles', async (end, args) => {
    undo();
    first();
    await end(...args);
    await work();
  });
}
