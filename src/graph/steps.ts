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

export function ignore(): undefined {}
