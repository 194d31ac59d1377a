import { Injectable } from '@nestjs/common';
import { Cron, CronExpression, Interval, ScheduleModule, SchedulerRegistry } from '@nestjs/schedule';
import { close, compile, init, nestbox, onBoth, serve } from './support';

const DAY = 86_400_000;

@Injectable()
class Archive {
  sweeps = 0;
  sweep() {
    this.sweeps++;
  }
}

// The specs fire the job themselves, so it is never due.
@Injectable()
class Housekeeping {
  constructor(private readonly archive: Archive) {}

  @Cron(CronExpression.EVERY_YEAR, { name: 'sweep', disabled: true })
  sweep() {
    this.archive.sweep();
  }

  @Interval('poll', DAY)
  poll() {}
}

const scheduled = (Test, providers: unknown[] = [Housekeeping, Archive]) =>
  Test.createTestingModule({ imports: [ScheduleModule.forRoot()], providers });
const jobsOf = (registry) => [...registry.getCronJobs().keys(), ...registry.getIntervals()];
const fire = (module) => module.get(SchedulerRegistry).getCronJob('sweep').fireOnTick();

onBoth('@nestjs/schedule', (Test) => {
  it('has jobs from init() until close()', async () => {
    const module = await compile(scheduled(Test));
    const registry = module.get(SchedulerRegistry);
    expect(jobsOf(registry)).toEqual([]);

    await module.init();
    expect(jobsOf(registry)).toEqual(['sweep', 'poll']);

    await close(module);
    expect(jobsOf(registry)).toEqual([]);
  });

  it("runs a job on the application's instance", async () => {
    const { app } = await serve(scheduled(Test));
    await fire(app);

    expect(app.get(Archive).sweeps).toBe(1);
  });

  it('schedules nothing for an overridden provider', async () => {
    const module = await init(scheduled(Test).overrideProvider(Housekeeping).useValue({}));

    expect(jobsOf(module.get(SchedulerRegistry))).toEqual([]);
  });
});

describe('@nestjs/schedule with what nestbox adds', () => {
  it('runs a spied job for real', async () => {
    const module = await init(scheduled(nestbox).overrideProvider(Housekeeping).useSpy());
    await fire(module);

    expect(module.get(Housekeeping).sweep).toHaveBeenCalledTimes(1);
    expect(module.get(Archive).sweeps).toBe(1);
  });

  it('runs a job on default doubles', async () => {
    const module = await init(scheduled(nestbox, [Housekeeping]).useMocker());
    await fire(module);

    expect(module.getMock(Archive).sweep).toHaveBeenCalledTimes(1);
  });

  it('schedules nothing when ScheduleModule is mocked', async () => {
    const module = await init(scheduled(nestbox).overrideModule(ScheduleModule).useMocks());

    expect(module.getMock(SchedulerRegistry).addCronJob).not.toHaveBeenCalled();
  });

  it('registers each job once when the module and then an application are initialised', async () => {
    const module = await init(scheduled(nestbox));
    await module.createNestApplication().init();

    expect(jobsOf(module.get(SchedulerRegistry))).toEqual(['sweep', 'poll']);
  });
});
