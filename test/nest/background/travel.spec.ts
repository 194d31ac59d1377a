import { scheduler } from 'node:timers/promises';
import { Controller, Get, Injectable, Query, ValidationPipe } from '@nestjs/common';
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { Cron, Interval, ScheduleModule, SchedulerRegistry, Timeout } from '@nestjs/schedule';
import { Expose, Type, plainToInstance } from 'class-transformer';
import { CronJob } from 'cron';
import fc from 'fast-check';
import request from 'supertest';
import { tracked } from './support';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const RealDate = Date;

/** A module with one job for each decorator. Each notes its index and the date. */
async function scheduling(decorators: MethodDecorator[], act = (_index: number): unknown => undefined) {
  const ticks: { index: number; at: number }[] = [];
  @Injectable()
  class Jobs {}
  decorators.forEach((decorator, index) => {
    Jobs.prototype[`job${index}`] = async () => {
      ticks.push({ index, at: new Date().getTime() });
      await act(index);
    };
    decorator(Jobs.prototype, `job${index}`, Object.getOwnPropertyDescriptor(Jobs.prototype, `job${index}`)!);
  });
  const module = await tracked({ imports: [ScheduleModule.forRoot()], providers: [Jobs] });
  return { module, ticks, registry: module.get(SchedulerRegistry) };
}

describe('the date', () => {
  it('moves on, keeps running, and is put back when the module closes', async () => {
    const module = await tracked({});
    const before = Date.now();
    await module.travel(DAY);
    const arrival = new Date().getTime();
    await scheduler.wait(5);

    expect(Math.floor((arrival - before) / HOUR)).toBe(24);
    expect(Date.now()).toBeGreaterThan(arrival);
    await module.close();
    expect([Date === RealDate, new Date().constructor === RealDate, Date.now() - before < HOUR]).toEqual([
      true,
      true,
      true,
    ]);
  });

  it('is still of the class that the application knows', async () => {
    class Loan {
      @Expose() declare dueAt: Date;
      @Type(() => Date) declare paidAt: Date;
    }
    class Deadline extends Date {}
    const early = new Date(0);
    await (await tracked({})).travel(DAY);

    expect([early instanceof Date, new Date() instanceof RealDate, early.constructor === Date]).toEqual([
      true,
      true,
      true,
    ]);
    expect(Reflect.getMetadata('design:type', Loan.prototype, 'dueAt')).toBe(Date);
    const text = early.toISOString();
    const loan = plainToInstance(Loan, { dueAt: text, paidAt: text }, { enableImplicitConversion: true });
    expect([loan.dueAt, loan.paidAt, new Deadline(0).getTime()]).toEqual([early, early, 0]);
  });

  it('is the type that pipes get for a parameter of a route that was made before', async () => {
    const isDate = { transform: (_value, { metatype }) => metatype === Date };
    @Controller()
    class Loans {
      @Get() list(@Query('since', new ValidationPipe({ forbidUnknownValues: true }), isDate) since: Date) {
        return { since };
      }
    }
    const module = await tracked({ controllers: [Loans] });
    const app = await module.createNestApplication().init();
    await module.travel(DAY);

    await request(app.getHttpServer()).get('/?since=2020-01-01').expect(200, { since: true });
  });
});

it('runs random jobs in the order of their ticks, each at its time, however the way is divided', async () => {
  const job = fc.record({ kind: fc.constantFrom('interval', 'timeout'), minutes: fc.integer({ min: 1, max: 40 }) });
  const legs = fc.array(fc.integer({ min: 0, max: 30 }), { minLength: 1, maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(fc.array(job, { maxLength: 3 }), legs, async (jobs, minutes) => {
      const start = Date.now();
      const { module, ticks } = await scheduling(
        jobs.map((it) => (it.kind === 'interval' ? Interval : Timeout)(it.minutes * MINUTE)),
      );
      for (const leg of minutes) await module.travel(leg * MINUTE);
      await module.close();

      const total = minutes.reduce((sum, leg) => sum + leg);
      const expected = jobs.flatMap(({ kind, minutes: period }, index) => {
        const count = Math.min(Math.floor(total / period), kind === 'timeout' ? 1 : Infinity);
        return Array.from({ length: count }, (_, tick) => [(tick + 1) * period, index]);
      });
      expected.sort(([a, first], [b, second]) => a - b || first - second);
      const seen = ticks.map(({ at, index }) => [Math.floor((at - start) / MINUTE), index]);
      expect(seen.map(([minute]) => minute)).toEqual(expected.map(([minute]) => minute));
      expect(seen.toSorted(([a, first], [b, second]) => a - b || first - second)).toEqual(expected);
    }),
    { seed: 7, numRuns: 25 },
  );
});

it('runs a cron job that has no name in its own time zone, also months ahead', async () => {
  const { module, ticks } = await scheduling([Cron('0 0 9 1 * *', { timeZone: 'Asia/Kolkata' })]);
  await module.travel(366 * DAY);

  expect(ticks.length).toBeGreaterThanOrEqual(12);
  expect(new Set(ticks.map(({ at }) => new Date(at).toISOString().slice(8, 19)))).toEqual(new Set(['01T03:30:00']));
  expect(new Set(ticks.map(({ at }) => Math.floor(at / DAY))).size).toBe(ticks.length);
});

it('finishes what a tick sets off before the next', async () => {
  const seen: string[] = [];
  @Injectable()
  class Reminders {
    constructor(private readonly emitter: EventEmitter2) {}
    @Interval(HOUR) remind() {
      this.emitter.emit('due', new Date().getHours());
    }
    @OnEvent('due', { async: true }) async send(hour: number) {
      await scheduler.wait(5);
      seen.push(`${(new Date().getHours() - hour + 24) % 24} hours late`);
    }
  }
  const module = await tracked({
    imports: [ScheduleModule.forRoot(), EventEmitterModule.forRoot()],
    providers: [Reminders],
  });
  await module.travel(2 * HOUR);

  expect(seen).toEqual(['0 hours late', '0 hours late']);
});

it('follows what SchedulerRegistry is given and loses, also on the way', async () => {
  const own: string[] = [];
  const { module, ticks, registry } = await scheduling(
    [Interval('poll', HOUR), Cron('0 0 * * * *', { name: 'off' })],
    () => {
      registry.deleteInterval('poll');
      registry.addTimeout(
        'once',
        setTimeout((word) => own.push(word), MINUTE, 'timeout'),
      );
    },
  );
  registry.getCronJob('off').stop();
  const job = new CronJob(new Date(Date.now() + 2 * HOUR), () => {
    own.push('cron');
  });
  registry.addCronJob('later', job);
  job.start();
  await module.travel(5 * HOUR);

  expect([ticks.length, own]).toEqual([1, ['timeout', 'cron']]);
});

it('leaves a job to fall due by itself afterwards, once', async () => {
  let ring;
  const rang = new Promise((resolve) => (ring = resolve));
  const { module, ticks } = await scheduling([Timeout(HOUR)], () => ring());
  await module.travel(HOUR - 200);
  await rang;
  await module.travel(HOUR);

  expect(ticks).toHaveLength(1);
});

it('goes all the way, and then rejects with what the ticks threw', async () => {
  const { module, ticks } = await scheduling([Interval(HOUR)], () => Promise.reject(new Error('No ink')));

  await expect(module.travel(2 * HOUR)).rejects.toThrow('Jobs.job0: No ink');
  expect(ticks).toHaveLength(2);
});

it.each([
  ['an interval', Interval(MINUTE), 8 * DAY],
  ['a cron job', Cron('*/10 * * * * *'), 2 * DAY],
  ['an hourly cron job', Cron('0 0 * * * *'), 500 * DAY],
])('refuses more than 10,000 ticks of %s before it moves', async (_, decorator, ms) => {
  const { module, ticks } = await scheduling([Interval(DAY), decorator]);
  const before = Date.now();

  await expect(module.travel(ms)).rejects.toMatchObject({
    code: 'TOO_MANY_TICKS',
    message: expect.stringContaining('Jobs.job1'),
  });
  expect([ticks.filter(({ index }) => index === 0), Date.now() - before < HOUR]).toEqual([[], true]);
});

it.each([-1, NaN, Infinity, '1h'])('refuses %s', async (ms) => {
  await expect((await tracked({})).travel(ms)).rejects.toThrow('travel() takes the milliseconds');
});

it('refuses fake timers, a second travel at once, and a closed module', async () => {
  const module = await tracked({});
  const timers = (globalThis as any).vi ?? (await import('@jest/globals')).jest;
  timers.useFakeTimers();
  await expect(module.travel(1).finally(() => timers.useRealTimers())).rejects.toThrow('they are fake');
  const first = module.travel(1);
  await expect(module.travel(1)).rejects.toThrow('under way');
  await first;
  await module.close();
  await expect(module.travel(1)).rejects.toThrow('closed');
});
