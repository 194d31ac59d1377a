// BullMQ's workers and Bull's queues, whether Nest's packages have made them or the application has.
import { NestboxError } from '../../../errors/errors';
import { messageOf, nameOf } from '../../../errors/names';
import { attempt } from '../../../host/attempt';
import { ignore } from '../../../host/ignore';
import { type Methods, beforeCall, wrap } from '../../../host/patching';
import { type AnyFunction, type Fields, classOf, isObject } from '../../../host/predicates';
import type { Type } from '../../../metadata/types';
import { isInstalled, load } from '../../installed/packages';
import type { Due } from '../time/alarms';
import type { Adapter, Tracking } from './library';

interface Job {
  readonly id: string;
  readonly name: string;
  /** Unset while it has attempts left. */
  readonly finishedOn?: number | null;
  readonly opts: { readonly repeat?: { readonly every?: number } };
  promote(): Promise<unknown>;
}

interface Client {
  zrange(key: string, from: number, to: number, withScores: 'WITHSCORES'): Promise<unknown[]>;
}

interface Queue {
  readonly client?: Client | Promise<Client>;
  readonly backend?: { readonly client?: Promise<Client> };
  toKey(type: string): string;
  isPaused(): Promise<boolean>;
  getJob(id: unknown): Promise<Job | null | undefined>;
  getJobCounts(...states: string[]): Promise<Record<string, number>>;
  on(event: 'error', listener: () => void): unknown;
  close(): Promise<void>;
}

/** What takes the jobs of a queue: a `Worker` of BullMQ, or a queue of Bull that has a handler. */
interface Consumer {
  readonly name: string;
  readonly closing?: unknown;
  readonly paused?: unknown;
  readonly opts: Fields;
  /** In BullMQ 6, what connects it to Redis or to another store. */
  readonly backendFactory?: unknown;
  processJob: AnyFunction;
  isRunning?(): boolean;
  on(event: 'failed' | 'completed', listener: (job: Job | undefined, outcome: unknown) => void): unknown;
}

/** The name of each consumer that a module follows. Of several modules that are open, only one follows it. */
const names = new WeakMap<object, string>();

function optional<T>(name: string): T | undefined {
  return isInstalled(name) ? attempt(() => load<T>(name, 'trackBackgroundWork()')) : undefined;
}

/** Follows each consumer that starts while the module is open. */
export function trackQueues(tracking: Tracking): void {
  const { activity, undo } = tracking;
  const starts = [
    [optional<{ Worker?: Type }>('bullmq')?.Worker, 'run'],
    [optional<Type>('bull'), 'setHandler'],
  ] as const;
  for (const [type, method] of starts) {
    const prototype = type?.prototype as Methods | undefined;
    if (typeof prototype?.[method] !== 'function') continue;
    const notice = (_: unknown, consumer: object): void => {
      // The module that is starting has made it, and so comes first.
      if (activity.isStarting) trackConsumer(consumer, tracking);
      else void Promise.resolve().then(() => trackConsumer(consumer, tracking));
    };
    undo.push(beforeCall(prototype, method, notice));
  }
}

function hasMethods(instance: unknown, ...names: string[]): instance is Fields {
  const prototype = isObject(instance) ? (Object.getPrototypeOf(instance) as object | null) : null;
  return prototype !== null && names.every((name) => name in prototype);
}

/** A provider that is a worker may be older than the module. Its own methods are a loop, and only its jobs are work. */
export function isWorker(instance: unknown): instance is object {
  return hasMethods(instance, 'processJob', 'isRunning');
}

/** A queue hides the workers that it makes of `processors`. If none has been seen to start, it cannot be waited for. */
export function expectProcessors(instance: unknown, tracking: Tracking): void {
  if (!hasMethods(instance, 'getJobCounts')) return;
  const processors = (instance.opts as Fields | undefined)?.processors;
  if (!Array.isArray(processors) || processors.length === 0) return;
  const name = nameOfQueue(instance.name);
  const check = (): Promise<undefined> => {
    if (tracking.backlogs.some((it) => it !== backlog && it.name === name)) return Promise.resolve(undefined);
    const reason = `The jobs in ${name} cannot be seen: its workers are of another copy of bullmq, or do not run.`;
    return Promise.reject(new NestboxError('NOT_TRACKED', reason, { fix: 'use a class with @Processor() for them.' }));
  };
  const backlog = { name, pending: check, next: check };
  tracking.backlogs.push(backlog);
}

function nameOfQueue(name: unknown): string {
  return `the queue ${nameOf(name)}`;
}

/** Names the workers of `@Processor()` classes. `@nestjs/bull` gives its provider the same name. */
export const bullExplorer: Adapter = {
  needs: 'handleProcessor',
  track(explorer, tracking) {
    wrap(explorer, this.needs, (handle, args) => {
      handle(...args);
      const worker = (args[0] as Fields)._worker;
      if (!isObject(worker)) return;
      trackConsumer(worker, tracking);
      names.set(worker, `${nameOf(classOf(args[0]))}.process`);
    });
  },
};

export function trackConsumer(given: object, tracking: Tracking): void {
  const { activity, follower, backlogs } = tracking;
  const consumer = given as Consumer;
  // Without the method, a spec has put a fake in the place of the class.
  if (names.has(consumer) || typeof consumer.processJob !== 'function') return;
  names.set(consumer, `a job of ${nameOfQueue(consumer.name)}`);
  // It includes the events, which come after the server has been told that the job has ended.
  wrap(consumer, 'processJob', (process, args) =>
    args[0] ? activity.handle(names.get(consumer)!, () => process(...args), false) : process(...args),
  );
  const keyOf = (job: Job | undefined): string => `${consumer.name} ${job?.id}`;
  consumer.on('completed', (job) => activity.failures.withdraw(keyOf(job)));
  consumer.on('failed', (job, error) => {
    activity.failures.withdraw(keyOf(job));
    const failure = { name: names.get(consumer)!, error, isRetried: job !== undefined && !job.finishedOn };
    activity.failures.add(failure, failure.isRetried ? keyOf(job) : failure);
  });
  follower.followListeners(consumer);

  const name = nameOfQueue(consumer.name);
  let opened: Queue | undefined;
  const ask = async <T>(question: (queue: Queue, isTaking: boolean) => Promise<T>): Promise<T | undefined> => {
    if (consumer.closing) return undefined;
    try {
      const queue = (opened ??= queueOf(consumer, tracking));
      const isStopped = consumer.isRunning?.() === false || Boolean(consumer.paused) || (await queue.isPaused());
      return await question(queue, !isStopped);
    } catch (cause) {
      const fix = 'see that its server is running and is Redis, or override what takes its jobs.';
      throw new NestboxError('NOT_TRACKED', `The jobs in ${name} cannot be seen: ${messageOf(cause)}`, { fix, cause });
    }
  };
  backlogs.push({
    name,
    pending: () => ask(pendingIn),
    next: () => ask(async (queue, isTaking) => (isTaking ? await firstDelayed(queue, name) : undefined)),
  });
}

/** A worker cannot count jobs, so it gets a queue with the same connection. */
function queueOf(consumer: Consumer, { undo }: Tracking): Queue {
  if ('getJobCounts' in consumer) return consumer as unknown as Queue;
  const { connection, prefix } = consumer.opts;
  const type = load<{ Queue: Type<Queue> }>('bullmq', 'settle()').Queue;
  const options = { connection, ...(prefix !== undefined && { prefix }), skipMetasUpdate: true };
  const queue = new type(consumer.name, options, consumer.backendFactory);
  queue.on('error', ignore);
  undo.push(() => queue.close());
  return queue;
}

async function pendingIn(queue: Queue, isTaking: boolean): Promise<string | undefined> {
  const delayed = isTaking ? await firstDelayed(queue, '') : undefined;
  // A worker looks for delayed jobs by a real timer, which knows nothing of a date that has moved.
  if (delayed && delayed.at <= Date.now()) {
    await delayed.run();
    return 'a delayed job that is due';
  }
  const { active = 0, waiting = 0, prioritized = 0 } = await queue.getJobCounts('active', 'waiting', 'prioritized');
  const count = active + (isTaking ? waiting + prioritized : 0);
  return count === 0 ? undefined : `${count} job${count === 1 ? '' : 's'} to finish`;
}

/** A delayed job's score is its date, followed by twelve bits that keep the order. */
const SCORE_PER_MS = 4096;

async function firstDelayed(queue: Queue, queueName: string): Promise<Due | undefined> {
  const client = await (queue.client ?? queue.backend?.client);
  const [id, score] = (await client!.zrange(queue.toKey('delayed'), 0, 0, 'WITHSCORES')).flat();
  const job = id === undefined ? undefined : await queue.getJob(id);
  if (!job) return undefined;
  const at = Math.floor(Number(score) / SCORE_PER_MS);
  const every = job.opts.repeat?.every;
  return {
    name: `the job ${nameOf(job.name)} in ${queueName}`,
    at,
    // It fails if the worker has just done the same.
    run: () => job.promote().catch(ignore),
    ticksUntil: every ? (end): number => 1 + Math.floor((end - at) / every) : undefined,
  };
}
