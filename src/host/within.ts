/**
 * What `work` gives, or what `late` gives or throws if `ms` pass first. No timer outlives it.
 * Fake timers replace `setTimeout` in every form, but they leave Node's scheduler alone.
 */
export async function within<T>(ms: number, work: Promise<T>, late: () => T): Promise<T> {
  const { scheduler } = process.getBuiltinModule('node:timers/promises');
  const cancel = new AbortController();
  try {
    return await Promise.race([work, scheduler.wait(ms, { signal: cancel.signal }).then(late)]);
  } finally {
    cancel.abort();
  }
}
