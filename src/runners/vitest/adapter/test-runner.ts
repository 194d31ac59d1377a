// The object that runs a spec file in a worker.
import * as vitest from 'vitest';
import type { AnyFunction } from '../../../host/predicates';
import { wrap } from '../../../host/patching';
import { missingMember } from '../../release-check';
import { isKnownVitest } from './releases';

export type TestRunner = Record<'onBeforeRunSuite' | 'onAfterRunFiles', AnyFunction>;

/** Runs `work` when Vitest has taken this spec file's results and coverage. No hook that a spec can add is that late. */
export async function afterFile(work: () => Promise<void>): Promise<void> {
  // Vitest 4.1 has moved the class, and warns of an import from its old place.
  const oldPlace = 'vitest/runners';
  const moved = (vitest as { TestRunner?: unknown }).TestRunner;
  const type = moved ?? ((await import(oldPlace).catch(() => ({}))) as { VitestTestRunner?: unknown }).VitestTestRunner;
  const missing = missingMember(type, 'prototype.onBeforeRunSuite prototype.onAfterRunFiles');
  if (!isKnownVitest(undefined, missing, 'the modules that a spec file leaves open are not closed')) return;
  // Only the runner's own `onAfterRunFiles` takes the coverage, so this first waits to be shown the runner.
  const undo = wrap((type as { prototype: TestRunner }).prototype, 'onBeforeRunSuite', (begin, args, runner) => {
    undo();
    afterRunOf(runner, work);
    return begin(...args);
  });
}

/** Runs `work` once, after all that the runner has been given so far to do at the end of its spec file, and `first` before that. */
export function afterRunOf(runner: TestRunner, work: () => Promise<void>, first?: () => void): void {
  const undo = wrap(runner, 'onAfterRunFiles', async (end, args) => {
    undo();
    first?.();
    await end(...args);
    await work();
  });
}
