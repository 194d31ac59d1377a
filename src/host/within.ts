/**
 * What `work` gives, or what `late` gives or throws if `ms` pass first. No timer outlives it.
 * Fake timers replace `setTimeout` in every form, but they leave Node's scheduler alone.
 */
export async function within<T>(ms: number, work: Promise<T>, late: () => T): Promise<T> {
  const { scheduler } = process.getBuiltinModule('node:timers/promises');
  const cancel = new AbortController();
  // Timers take at most 2³¹ - 1 ms.
  const delay = Math.min(ms, 2 ** 31 - 1);
  try {
    return await Promise.race([work, scheduler.wait(delay, { signal: cancel.signal }).then(late)]);
  } finally {
    cancel.abort();
  }
}
