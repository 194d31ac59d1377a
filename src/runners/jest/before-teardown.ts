import type { MarkLate } from '../closing/late-work';

interface Timers {
  useRealTimers(): void;
}

interface Runtime {
  readonly _environment: {
    teardown: () => Promise<void>;
    fakeTimers?: Timers | null;
    fakeTimersModern?: Timers | null;
  };
  teardown: (this: Runtime) => void;
  enterTestCode?(): void;
  /** From Jest 30.4, in place of `isTornDown`. */
  readonly testState?: { state: string };
  isTornDown?: boolean;
}

type Modules = Record<string, { exports: { default?: { prototype: Runtime } } }>;

/**
 * Runs `work` with real timers when Jest has taken this spec file's results and coverage, and is about to take down its
 * sandbox. No hook of Jest's is that late, so this catches the next call of its runtime's `teardown`.
 */
export function beforeTeardown(work: (markLate: MarkLate) => Promise<void>): void {
  // These are the modules of the worker, outside the sandbox.
  const modules = (process.getBuiltinModule('node:module') as unknown as { _cache: Modules })._cache;
  for (const path in modules) {
    const prototype =
      /[\\/]jest-runtime[\\/]build[\\/]index\.js$/.test(path) && modules[path]!.exports.default?.prototype;
    if (!prototype) continue;
    const { teardown } = prototype;
    prototype.teardown = function (): void {
      prototype.teardown = teardown;
      const environment = this._environment;
      const tearDownEnvironment = environment.teardown;
      // A hook may load a module. For the spec it is too late, and Jest fails the run if it tries.
      const markLate: MarkLate = (isLate) => {
        if (this.testState) this.testState.state = isLate ? 'tornDown' : 'inTest';
        else this.isTornDown = isLate;
      };
      // Jest waits only for this one, which it calls next.
      environment.teardown = async (): Promise<void> => {
        try {
          for (const timers of [environment.fakeTimers, environment.fakeTimersModern]) timers?.useRealTimers();
          this.enterTestCode?.();
          await work(markLate);
        } finally {
          teardown.call(this);
          await tearDownEnvironment.call(environment);
        }
      };
    };
  }
}
