import { scheduler } from 'node:timers/promises';
import { BullModule, OnWorkerEvent, Processor, WorkerHost, getFlowProducerToken, getQueueToken } from '@nestjs/bullmq';
import { Interval, ScheduleModule } from '@nestjs/schedule';
import { DelayedError, Queue, Worker } from 'bullmq';
import { HOUR, MINUTE, connection, newPrefix, start } from './support';

let app, mail, done, began;
const minutes = () => Math.round((Date.now() - began) / MINUTE);

async function process(job, token?) {
  await scheduler.wait(10);
  if (job.name === 'fails' || job.attemptsMade < job.data.failures) throw new Error(`no ink ${job.attemptsMade}`);
  if (job.name === 'gives no JSON') return { id: 1n };
  if (job.name === 'slow') await scheduler.wait(500);
  if (job.name === 'postpones') {
    await job.moveToDelayed(Date.now() + 60_000, token);
    throw new DelayedError();
  }
  done.push(job.data.isTimed ? `${job.name} at ${minutes()}` : job.name);
}

@Processor('mail')
class Mailer extends WorkerHost {
  process(job, token) {
    return process(job, token);
  }

  @OnWorkerEvent('completed')
  async completed(job) {
    if (job.name !== 'announces') return;
    await scheduler.wait(20);
    await app.get(getQueueToken('print')).add('printed', {});
  }
}

class Clock {
  @Interval(HOUR) strike() {
    done.push(`strike at ${minutes()}`);
  }
}

beforeEach(async () => {
  done = [];
  const imports = [
    BullModule.forRoot({ connection, prefix: newPrefix() }),
    BullModule.registerQueue({ name: 'mail' }, { name: 'print', processors: [process] }),
    BullModule.registerFlowProducer({ name: 'flows' }),
    ScheduleModule.forRoot(),
  ];
  app = await start({ imports, providers: [Mailer, Clock] });
  mail = app.get(getQueueToken('mail'));
  // BullMQ throws an error that nothing can catch if it is closed while it connects. A worker that has run a job has connected.
  await app.get(getFlowProducerToken('flows')).waitUntilReady();
  for (const name of ['mail', 'print']) await app.get(getQueueToken(name)).add('connects', {});
  await app.settle();
  [done, began] = [[], Date.now()];
});

describe('settle()', () => {
  it('waits for waiting jobs, and for those that an event of the worker adds', async () => {
    await mail.addBulk([
      { name: 'first', data: {} },
      { name: 'announces', data: {}, opts: { priority: 1 } },
    ]);
    await app.settle();

    expect(done).toEqual(['first', 'announces', 'printed']);
  });

  it('waits for the parent of a flow', async () => {
    const children = [{ name: 'child', data: {}, queueName: 'print' }];
    await app.get(getFlowProducerToken('flows')).add({ name: 'parent', data: {}, queueName: 'mail', children });
    await app.settle();

    expect(done).toEqual(['child', 'parent']);
  });

  it('waits for no job that is delayed, postpones itself or is in a paused queue', async () => {
    await mail.add('later', {}, { delay: 60_000 });
    await mail.add('postpones', {});
    await app.settle();
    await mail.pause();
    await mail.add('paused', {});
    await app.settle();

    expect(done).toEqual([]);
  });

  it('rejects if BullMQ fails a job whose handler did not throw', async () => {
    await mail.add('gives no JSON', {});

    await expect(app.settle()).rejects.toThrow(/Mailer.process: .*BigInt/);
  });

  it('rejects with what the last attempt threw, and not if that succeeds', async () => {
    await mail.add('fails', {}, { attempts: 2 });
    await mail.add('recovers', { failures: 1 }, { attempts: 2 });

    await expect(app.settle()).rejects.toHaveProperty('message', 'Background work threw:\n  Mailer.process: no ink 1');
    expect(done).toEqual(['recovers']);
  });

  it('names a job that is still running', async () => {
    await mail.add('slow', {});
    await new Promise((resolve) => app.get(Mailer).worker.once('active', resolve));

    await expect(app.settle({ timeout: 20 })).rejects.toThrow(/Still running:\n {2}Mailer.process/);
    await app.settle();
    expect(done).toEqual(['slow']);
  });

  it('follows a worker that the application has made, whose queue no module has', async () => {
    const options = { connection, prefix: newPrefix() };
    class Own {
      worker!: Worker;
      onModuleInit() {
        this.worker = new Worker('own', process, options);
      }
      onModuleDestroy() {
        return this.worker.close();
      }
    }
    const own = await start({ providers: [Own] });
    const queue = new Queue('own', options);
    await queue.addBulk(['first', 'fails'].map((name) => ({ name, data: {} }))).finally(() => queue.close());

    await expect(own.settle()).rejects.toThrow('a job of the queue "own": no ink');
    expect(done).toEqual(['first']);
  });

  it('follows a worker that is older than the module, as a provider', async () => {
    await app.close();
    const options = { connection, prefix: newPrefix() };
    const [worker, queue] = [new Worker('old', process, options), new Queue('old', options)];
    await worker.waitUntilReady();
    const own = await start({ providers: [{ provide: 'worker', useValue: worker }] });
    await queue.add('first', {});
    await own.settle().finally(() => Promise.all([worker.close(), queue.close()]));

    expect(done).toEqual(['first']);
  });

  it('rejects if it cannot find the workers of `processors`', async () => {
    class OfAnotherCopy {
      name = 'idle';
      opts = { processors: [process] };
      getJobCounts() {}
    }
    const own = await start({ providers: [{ provide: 'queue', useValue: new OfAnotherCopy() }] });

    await expect(own.settle()).rejects.toThrow('The jobs in the queue "idle" cannot be seen');
  });

  it('rejects where it cannot see a queue', async () => {
    const client = await (mail.client ?? mail.backend.client);
    await client.set(mail.toKey('delayed'), 'no sorted set');
    app.get(Mailer).worker.on('error', () => {});

    await expect(app.settle()).rejects.toThrow('The jobs in the queue "mail" cannot be seen');
    await client.del(mail.toKey('delayed'));
  });
});

describe('travel()', () => {
  it('runs delayed jobs, retries and ticks in order, each at its time', async () => {
    const backoff = { type: 'exponential', delay: 25 * MINUTE };
    await mail.add('late', { isTimed: true }, { delay: 90 * MINUTE });
    await mail.add('retried', { isTimed: true, failures: 2 }, { attempts: 3, backoff });
    await app.get(getQueueToken('print')).add('early', { isTimed: true }, { delay: 10 * MINUTE });
    await mail.add('too late', {}, { delay: 101 * MINUTE });
    await app.travel(100 * MINUTE);

    expect(done).toEqual(['early at 10', 'strike at 60', 'retried at 75', 'late at 90']);
  });

  it('runs each tick of a job scheduler, and refuses too many', async () => {
    await mail.upsertJobScheduler('sweep', { pattern: '0 */10 * * * *' }, { name: 'sweep', data: {} });
    await app.travel(50 * MINUTE);
    expect(done).toEqual(Array(5).fill('sweep'));

    await mail.upsertJobScheduler('poll', { every: 1000 }, { name: 'poll', data: {} });
    await expect(app.travel(5 * HOUR)).rejects.toThrow('the job "poll" in the queue "mail"');
  });
});

it('close() rejects for a job whose retry has not run', async () => {
  await mail.add('fails', {}, { attempts: 2, backoff: HOUR });
  await app.settle();

  await expect(app.close()).rejects.toThrow('Mailer.process, whose retry has not run: no ink');
});
