// The moment when Jest has a spec file's results and coverage, and takes down its sandbox. No hook of Jest's is that late.
import { isMockFunction } from '../../../host/predicates';
import { wrap } from '../../../host/patching';
import { missingMember } from '../../release-check';
import type { Close } from '../../spec-file/close-left-open';
import { isKnownJest } from './releases';

interface Runtime {
  readonly _environment: { teardown(): Promise<void> } & Partial<
    Record<'fakeTimers' | 'fakeTimersModern', { useRealTimers(): void } | null>
  >;
  teardown(): void;
  enterTestCode?(): void;
  /** From Jest 30.4, in place of `isTornDown`. */
  readonly testState?: { state: string };
  isTornDown?: boolean;
}

const FALLBACK = 'the modules that a spec file leaves open are not closed';

/** Asks `plan` at that moment, and keeps the sandbox for what it gives, if anything. Then calls `finish`. */
export function beforeTeardown(plan: () => Close | undefined, finish: () => void): void {
  // These are the modules of the worker, outside the sandbox.
  const { _cache: modules } = process.getBuiltinModule('node:module') as unknown as {
    _cache: NodeJS.Dict<NodeJS.Module>;
  };
  const copies = Object.keys(modules).filter((path) => /[\\/]jest-runtime[\\/]build[\\/]index\.js$/.test(path));
  const undo = (copies.length > 0 ? copies : ['']).flatMap((path) => {
    const module = modules[path];
    const prototype = (module?.exports as { default?: { prototype: Runtime } } | undefined)?.default?.prototype;
    const { version } = (module?.require('../package.json') ?? {}) as { version?: string };
    if (!isKnownJest(version, missingMember(prototype, 'teardown'), FALLBACK)) return [];
    return wrap(prototype!, 'teardown', (teardown, _args, runtime) => {
      for (const it of undo) it();
      const missing = missingMember(
        runtime,
        `_environment.teardown ${runtime.testState ? 'testState.state' : 'isTornDown'}`,
      );
      const close = isKnownJest(version, missing, FALLBACK) && plan();
      const end = (): void => {
        finish();
        teardown();
      };
      if (close) closeFirst(runtime, close, end);
      else end();
    });
  });
  if (undo.length === 0) finish();
}

/** Jest does not wait for the runtime's teardown, but it does for the environment's, which it calls next. */
function closeFirst(runtime: Runtime, close: Close, tearDownRuntime: () => void): void {
  const environment = runtime._environment;
  // A closing hook may load a module. For the spec's own code it is too late, and Jest fails the run if it tries.
  const letLoad = (mayLoad: boolean): void => {
    if (runtime.testState) runtime.testState.state = mayLoad ? 'inTest' : 'tornDown';
    else runtime.isTornDown = !mayLoad;
  };
  wrap(environment, 'teardown', async (teardown) => {
    try {
      environment.fakeTimersModern?.useRealTimers();
      // Legacy timers are mock functions. Turning them off replaces the globals even if they were not on.
      if (isMockFunction(setTimeout)) environment.fakeTimers?.useRealTimers();
      runtime.enterTestCode?.();
      letLoad(false);
      await close(letLoad);
    } finally {
      tearDownRuntime();
      await teardown();
    }
  });
}
