import type { AnyFunction, Fields } from '../../host/predicates';

const soon = (callback: AnyFunction, ...args: unknown[]): void => void Promise.resolve().then(() => callback(...args));

let users = 0;
const restores: (() => void)[] = [];

/**
 * Runs `work` with ticks, microtasks and immediates that fake timers do not hold back, as Fastify needs them to start
 * and to close. What the spec has queued stays queued, and its clock does not move.
 */
export async function withRealTicks<T>(work: () => T): Promise<Awaited<T>> {
  const { scheduler } = process.getBuiltinModule('node:timers/promises');
  users++;
  replaceIfFake(process, 'nextTick', soon);
  replaceIfFake(globalThis, 'queueMicrotask', soon);
  replaceIfFake(
    globalThis,
    'setImmediate',
    (callback, ...args) => void scheduler.yield().then(() => callback(...args)),
  );
  try {
    return await work();
  } finally {
    users--;
    if (users === 0) for (const restore of restores.splice(0).reverse()) restore();
  }
}

function replaceIfFake(holder: object, name: string, real: typeof soon): void {
  const fields = holder as Fields;
  const fake = fields[name] as (AnyFunction & Fields) | undefined;
  if (!fake?.clock) return;
  // The fake's fields tell the runner how to take it away, should the spec do that meanwhile.
  const replacement = Object.assign(real.bind(undefined), fake, { clock: undefined });
  fields[name] = replacement;
  restores.push(() => {
    if (fields[name] === replacement) fields[name] = fake;
  });
}
