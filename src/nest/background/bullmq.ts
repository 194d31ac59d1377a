import type { Engine } from '../../container/engine';
import { wrap } from '../../host/patching';
import { NestboxError } from '../../errors/errors';
import { nameOf } from '../../errors/names';
import { type AnyFunction, type Fields, classOf, isObject } from '../../host/predicates';
import type { BackgroundWork } from './background-work';

interface Worker {
  readonly name: string;
  readonly closing?: unknown;
  processFn?: AnyFunction;
  on(event: 'failed', listener: (job: unknown, error: unknown) => void): unknown;
  isPaused(): boolean;
  isRunning(): boolean;
}

interface Queue {
  isPaused(): Promise<boolean>;
  getJobCounts(...states: string[]): Promise<Record<string, number>>;
}

/** A job throws these to be put back, and has not failed. */
const POSTPONES = /^(Delayed|Waiting|WaitingChildren|RateLimit)Error$|^bullmq:(movedTo|rateLimit)/;

function isFailure(error: unknown): boolean {
  return !isObject(error) || ![error.name, error.message].some((it) => POSTPONES.test(String(it)));
}

/** @param processor A class with `@Processor()`, once it has its worker. */
export function trackWorker(processor: Fields, work: BackgroundWork, engine: Engine): void {
  const worker = processor._worker as Worker | undefined;
  // A spec has put a fake in the place of BullMQ's class.
  if (!worker?.processFn) return;
  const handler = `${nameOf(classOf(processor))}.process`;
  const threw = new WeakSet<object>();
  wrap(worker, 'processFn', (process, args) => {
    const noteThrow = (error: unknown): boolean => {
      threw.add(args[0] as object);
      return isFailure(error);
    };
    return work.run(handler, () => process(...args), noteThrow);
  });
  // BullMQ also fails a job whose handler did not throw, as when its result is no JSON.
  worker.on('failed', (job, error) => {
    if (!threw.has(job as object)) work.fail(handler, error);
  });

  const name = `the queue ${nameOf(worker.name)} of ${handler}`;
  async function pending(): Promise<string | undefined> {
    if (worker!.closing) return undefined;
    const cell = engine.instances.lasting.find(({ binding }) => binding.token === `BullQueue_${worker!.name}`);
    if (!cell) {
      const fix = `Fix: import BullModule.registerQueue({ name: ${nameOf(worker!.name)} }) in the testing module.`;
      throw new NestboxError('NOT_TRACKED', `settle() cannot see the jobs in ${name}: no module has it.\n${fix}`);
    }
    const queue = cell.real as Queue;
    const isTaking = worker!.isRunning() && !worker!.isPaused() && !(await queue.isPaused());
    const counts = await queue.getJobCounts('active', ...(isTaking ? ['wait', 'prioritized'] : []));
    const count = Object.values(counts).reduce((sum, it) => sum + it, 0);
    return count === 0 ? undefined : `${count} job${count === 1 ? '' : 's'} to finish`;
  }
  work.backlogs.push({ name, pending });
}
