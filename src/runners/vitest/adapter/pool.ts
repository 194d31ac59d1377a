// Runs in Vitest's main process. Vitest starts a worker for each spec file and stops it afterwards. Here a worker that
// has said it is clean is handed to the next file's pool worker instead, so Vitest plans and reports the run as always.
import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { wrap } from '../../../host/patching';
import { missingMember } from '../../release-check';
import type { Project } from './project';
import { isKnownVitest } from './releases';

export const IS_CLEAN = 'nestbox:clean';

interface Message {
  readonly type?: string;
  readonly error?: unknown;
  readonly poolId?: number;
  readonly __vitest_worker_request__?: true;
  readonly __vitest_worker_response__?: true;
  readonly context?: { readonly environment?: { name: string }; readonly config?: { name?: string; runner?: string } };
}

type Listener = (...values: unknown[]) => void;

/** Vitest's own class for a process or a thread. */
interface PoolWorker {
  /** The same object for all the workers of one project in one run. */
  readonly env: Record<string, string | undefined>;
  start: (this: PoolWorker) => Promise<void>;
  stop: (this: PoolWorker) => Promise<void>;
  send: (this: PoolWorker, message: Message) => void;
  on: (this: PoolWorker, event: string, listener: Listener) => void;
  off: (this: PoolWorker, event: string, listener: Listener) => void;
}

type OwnMethods = Omit<PoolWorker, 'env'>;

/** A process or thread, and the spec file that has it now. */
class Worker {
  lease: Lease;
  isClean = false;

  constructor(
    readonly inner: PoolWorker,
    readonly methods: OwnMethods,
    /** A spec may use `VITEST_POOL_ID` to choose a database, so a worker stays with its place in the pool. */
    readonly poolId: number | undefined,
    lease: Lease,
  ) {
    this.lease = lease;
    methods.start.call(inner).catch((error: unknown) => lease.events.emit('error', error));
    methods.on.call(inner, 'message', (message) => this.#receive(message as Message));
    for (const event of ['error', 'exit']) {
      methods.on.call(inner, event, (...values) => {
        idle.delete(this);
        if (this.lease.events.listenerCount(event) > 0) this.lease.events.emit(event, ...values);
      });
    }
  }

  #receive(message: Message | null): void {
    if (message?.type === IS_CLEAN) {
      this.isClean = true;
      return;
    }
    if (message?.__vitest_worker_response__ && message.type === 'testfileFinished') {
      if (this.isClean && !message.error) idle.add(this);
      else if (waiting > 0) retired.count++;
      this.isClean = false;
    }
    this.lease.events.emit('message', message);
  }
}

/** How many spec files of this run have been the last in their worker. */
export const retired = { count: 0 };

/** How many spec files of this run have yet to be given a worker. */
let waiting = Infinity;

/** A worker is here only from the end of one spec file until Vitest has started the next, or has none. */
const idle = new Set<Worker>();

/** What one of Vitest's pool workers does in place of its own methods. */
class Lease {
  readonly events = new EventEmitter();
  #worker: Worker | undefined;

  constructor(
    private readonly owner: PoolWorker,
    private readonly methods: OwnMethods,
    private readonly runner: string,
  ) {}

  send(message: Message): void {
    const type = message.__vitest_worker_request__ && message.type;
    if (type === 'start') this.#start(message);
    else if (type === 'stop') void this.#askToStop(message);
    else this.#forward(message);
  }

  async stop(): Promise<void> {
    if (this.#worker?.lease !== this) return;
    idle.delete(this.#worker);
    await this.methods.stop.call(this.#worker.inner);
  }

  #start(message: Message): void {
    const { owner, methods, runner } = this;
    const { poolId, context } = message;
    // Any other environment, such as jsdom, is set up once for each worker and holds state of its own.
    const mayShare = context?.environment?.name === 'node';
    const kept = [...idle].find((it) => mayShare && it.inner.env === owner.env && it.poolId === poolId);
    this.#worker = kept ?? new Worker(owner, methods, poolId, this);
    this.#worker.lease = this;
    if (kept) {
      idle.delete(kept);
      queueMicrotask(() => this.#answer('started'));
      return;
    }
    // Keeping a worker clean slows its first spec file, which is wasted if no other can follow.
    const isWatched = mayShare && waiting > 0;
    this.#forward(isWatched ? { ...message, context: { ...context, config: { ...context.config, runner } } } : message);
  }

  async #askToStop(message: Message): Promise<void> {
    await nextTurn();
    if (this.#worker?.lease !== this) return this.#answer('stopped');
    idle.delete(this.#worker);
    this.#forward(message);
  }

  #forward(message: Message): void {
    if (this.#worker?.lease === this) this.methods.send.call(this.#worker.inner, message);
  }

  #answer(type: string): void {
    this.events.emit('message', { type, __vitest_worker_response__: true });
  }
}

const KEPT = Symbol.for('nestbox.keepsWorkers');

/**
 * Keeps the workers of the projects that have `NESTBOX_REUSE` in their environment. @returns Whether that is possible.
 * A custom pool would do the same, but the root config's plugin cannot give one to each of its `projects`.
 */
export async function keepWorkers(vitest: NonNullable<Project['vitest']>, runner: string): Promise<boolean> {
  const { distPath, version, pool } = vitest;
  const node = (await import(pathToFileURL(`${distPath}/node.js`).href)) as Record<string, { prototype: PoolWorker }>;
  const types = ['ForksPoolWorker', 'ThreadsPoolWorker'];
  const members = types.flatMap((type) =>
    ['start', 'stop', 'send', 'on', 'off'].map((name) => `${type}.prototype.${name}`),
  );
  if (!isKnownVitest(version, missingMember(node, members.join(' ')), 'reuse is off in this run')) return false;
  for (const type of types) lendWorkers(node[type]!.prototype, runner);
  if (pool?.runTests && !(KEPT in pool)) countFiles(Object.assign(pool, { [KEPT]: true }));
  return true;
}

function countFiles(pool: NonNullable<NonNullable<Project['vitest']>['pool']>): void {
  wrap(pool, 'runTests', (runTests, args) => {
    waiting = args[0].filter(({ project }) => project.config.env?.NESTBOX_REUSE).length;
    return runTests(...args).finally(() => (waiting = Infinity));
  });
}

function lendWorkers(prototype: PoolWorker, runner: string): void {
  if (KEPT in prototype) return;
  const { start, stop, send, on, off } = prototype;
  const methods = { start, stop, send, on, off };
  const leases = new WeakMap<PoolWorker, Lease>();
  Object.assign(prototype, { [KEPT]: true }, {
    async start() {
      if (!this.env.NESTBOX_REUSE) return start.call(this);
      leases.set(this, new Lease(this, methods, runner));
      waiting--;
    },
    stop() {
      return leases.get(this)?.stop() ?? stop.call(this);
    },
    send(message) {
      return leases.has(this) ? leases.get(this)!.send(message) : send.call(this, message);
    },
    on(event, listener) {
      if (leases.has(this)) leases.get(this)!.events.on(event, listener);
      else on.call(this, event, listener);
    },
    off(event, listener) {
      if (leases.has(this)) leases.get(this)!.events.off(event, listener);
      else off.call(this, event, listener);
    },
  } satisfies OwnMethods);
}
