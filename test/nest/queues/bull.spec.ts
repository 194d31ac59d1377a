import { scheduler } from 'node:timers/promises';
import { BullModule, OnQueueCompleted, Process, Processor, getQueueToken } from '@nestjs/bull';
import { HOUR, connection, newPrefix, start } from './support';

let app, mail, done;

async function work({ data, attemptsMade }) {
  await scheduler.wait(10);
  if (attemptsMade < data.failures) throw new Error(`no ink ${attemptsMade}`);
  done.push(data.name);
}

@Processor('mail')
class Mailer {
  @Process() send(job) {
    return work(job);
  }

  @OnQueueCompleted() async completed({ data }) {
    await scheduler.wait(20);
    if (data.announces) await app.get(getQueueToken('print')).add({ name: 'printed' });
  }
}

beforeEach(async () => {
  done = [];
  const imports = [
    BullModule.forRoot({ redis: connection, prefix: newPrefix() }),
    BullModule.registerQueue({ name: 'mail' }, { name: 'print', processors: [work] }),
  ];
  app = await start({ imports, providers: [Mailer] });
  mail = app.get(getQueueToken('mail'));
});

it('settle() waits for the jobs of a class and of `processors`, and for what an event adds', async () => {
  await mail.add({ name: 'first' });
  await mail.add({ name: 'second', announces: true });
  await mail.add({ name: 'later' }, { delay: HOUR });
  await app.settle();

  expect(done).toEqual(['first', 'second', 'printed']);
});

it('settle() rejects with what the last attempt threw, and not if that succeeds', async () => {
  await mail.add({ failures: 2 }, { attempts: 2 });
  await mail.add({ name: 'recovers', failures: 1 }, { attempts: 2 });

  await expect(app.settle()).rejects.toThrow(/^Background work threw:\n.*"mail": no ink 1$/);
  expect(done).toEqual(['recovers']);
});

it('travel() runs delayed jobs and retries in order', async () => {
  await mail.add({ name: 'late' }, { delay: 2 * HOUR });
  await mail.add({ name: 'retried', failures: 1 }, { attempts: 2, backoff: HOUR });
  await mail.add({ name: 'too late' }, { delay: 4 * HOUR });
  await app.travel(3 * HOUR);

  expect(done).toEqual(['retried', 'late']);
});
