// Taken on import, so that a spec's fake timers do not stop nestbox's own deadlines.
const { setTimeout: start, clearTimeout: cancel } = globalThis;

/** `work`, unless `ms` pass first. No timer outlives it. */
export async function within<T>(ms: number, work: Promise<T>, late: () => Error): Promise<T> {
  let timer: ReturnType<typeof start> | undefined;
  try {
    return await Promise.race([work, new Promise<never>((_, reject) => (timer = start(() => reject(late()), ms)))]);
  } finally {
    cancel(timer);
  }
}
