import { realProcess } from './real-process';

const { createHook, executionAsyncResource } = process.getBuiltinModule('node:async_hooks');
const { isPromise } = process.getBuiltinModule('node:util').types;

/** Is told `true` when work that the spec left running gets a turn during closing, and `false` when that turn ends. */
export type MarkLate = (isLate: boolean) => void;

/**
 * Tells the spec's own late work from what closing causes. It is the spec's if it began with one of its timers or
 * requests. A promise from before cannot be traced, but it continues in the turn of whatever has settled it.
 */
export class LateWork {
  isRunning = false;
  #isSpecsTurn = false;
  readonly #resources = new WeakSet(realProcess._getActiveRequests());
  readonly #tracker = createHook({
    init: (_id, _type, _trigger, resource): void => void (this.isRunning && this.#resources.add(resource)),
    before: (): void => {
      const resource = executionAsyncResource();
      const isSpecs = '_onTimeout' in resource || '_onImmediate' in resource || this.#resources.has(resource);
      if (!isPromise(resource)) this.#isSpecsTurn = isSpecs && !this.isInside();
      this.#set(this.#isSpecsTurn && !this.isInside());
    },
    after: (): void => this.#set(this.#isSpecsTurn),
  });

  /** @param isInside Whether closing has started the code that is running. */
  constructor(
    private readonly isInside: () => boolean,
    private readonly mark: MarkLate,
  ) {
    this.#tracker.enable();
  }

  stop(): void {
    this.#tracker.disable();
    this.#set(false);
  }

  #set(isRunning: boolean): void {
    if (isRunning !== this.isRunning) this.mark((this.isRunning = isRunning));
  }
}
