/** Lets promises that are already on their way settle. It uses no timer, so fake ones do not hold it. */
export async function microtasks(count: number): Promise<void> {
  const resolved = Promise.resolve();
  for (let turn = 0; turn < count; turn++) await resolved;
}

/**
 * Nest's `compile`, `init` and `close` return up to 35 microtasks after the user's code, and specs count on
 * what a constructor or a hook started, and did not await, having finished by then.
 */
export function letWorkFinish(): Promise<void> {
  return microtasks(40);
}
