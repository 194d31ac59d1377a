/**
 * Work that is synchronous until it yields a promise. Written as a generator, the same code serves
 * `compile()`, which may wait, and `TestBed.create` and React, which cannot.
 */
export type Steps<T = undefined> = Generator<PromiseLike<unknown>, T, unknown>;

export function run<T>(steps: Steps<T>): T | Promise<T> {
  const first = steps.next();
  return first.done ? first.value : resume(steps, first.value);
}

async function resume<T>(steps: Steps<T>, first: PromiseLike<unknown>): Promise<T> {
  let awaited = first;
  for (;;) {
    const step = await awaited.then(
      (value) => steps.next(value),
      (error: unknown) => steps.throw(error),
    );
    if (step.done) return step.value;
    awaited = step.value;
  }
}

/**
 * How many microtasks Nest lets pass, at most: from one constructor or hook to the next that waits for it, and from the
 * last one to the end of `compile`, `init` or `close`. Code counts on what it started, and did not await, having
 * finished by then. test/parity/timing.spec.ts measures the installed Nest against these.
 */
const MICROTASKS = { betweenSteps: 20, atEnd: 40 };

/**
 * Lets promises that are on their way settle, as they would under Nest. It uses no timer, so fake ones cannot hold it.
 */
export async function letPromisesSettle(when: keyof typeof MICROTASKS = 'atEnd'): Promise<void> {
  let turns = MICROTASKS[when];
  // Resolving with a thenable takes one microtask, as `await` does, but makes no promise for async hooks to track.
  const turn = {
    then(resolve: (next: unknown) => void): void {
      turns--;
      resolve(turns > 0 ? turn : undefined);
    },
  };
  return turn as PromiseLike<void>;
}
