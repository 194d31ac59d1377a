import { Origins, type Started } from '../../host/origins';

/** What an entry file is still doing. It seldom hands out the promise of its bootstrap, so all its promises are seen. */
export class Progress {
  /** Whether it has set a timer or asked the system for something, and so may go on with no promise pending. */
  hasCallbacks = false;
  /** Called whenever its last promise has settled. */
  onIdle: (() => void) | undefined;
  readonly #pending = new Set<number>();
  readonly #promises: object[] = [];
  readonly #origins = new Origins<true>({ started: (it) => this.#started(it), settled: (id) => this.#settled(id) });

  get isIdle(): boolean {
    return this.#pending.size === 0;
  }

  /** Whether the code that is running goes back to the entry file. */
  get isCurrent(): boolean {
    return this.#origins.current === true;
  }

  inside<T>(work: () => T): T {
    return this.#origins.run(true, work);
  }

  /** For the application's own work, which may begin loops. */
  outside<T>(work: () => T): T {
    return this.#origins.run(undefined, work);
  }

  /** Leaves behind what its imports have begun. The bootstrap makes a new promise with each `await`. */
  forgetPending(): void {
    this.#pending.clear();
  }

  /** What its promises were rejected with, handled or not, in the order in which they were made. */
  async rejections(): Promise<unknown[]> {
    const reasons: unknown[] = [];
    for (const promise of this.#promises.splice(0))
      void Promise.prototype.then.call(promise, undefined, (reason) => reasons.push(reason));
    await process.getBuiltinModule('node:timers/promises').scheduler.yield();
    return reasons;
  }

  close(): void {
    this.#origins.close();
    this.#promises.length = 0;
  }

  #started({ id, type, resource, origin }: Started<true>): void {
    if (!origin) return;
    if (type !== 'PROMISE') {
      this.hasCallbacks = true;
      return;
    }
    this.#pending.add(id);
    if (!this.onIdle) this.#promises.push(resource);
  }

  #settled(id: number): void {
    const wasPending = this.#pending.delete(id);
    if (wasPending && this.isIdle) this.onIdle?.();
  }
}
