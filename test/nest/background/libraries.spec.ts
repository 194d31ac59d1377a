import { scheduler } from 'node:timers/promises';
import { Inject, Injectable, Scope } from '@nestjs/common';
import * as cqrs from '@nestjs/cqrs';
import { CommandHandler, CqrsModule, EventBus, EventsHandler, Saga, ofType } from '@nestjs/cqrs';
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { Cron, Interval, ScheduleModule, SchedulerRegistry, Timeout } from '@nestjs/schedule';
import { delay, ignoreElements, map, mergeMap } from 'rxjs';
import { CronJob } from 'cron';
import { init, nestbox, quiet, tracked } from './support';

/** Each handler takes a while, and then notes its name, or throws if it is the one to fail. */
@Injectable()
class Steps {
  readonly done: string[] = [];
  failing: string | undefined;
  async take(name: string) {
    await scheduler.wait(15);
    if (name === this.failing) throw new Error(`no ink for ${name}`);
    this.done.push(name);
  }
}

class Billed {}
class Audited {}
class Ship {}

@Injectable()
class Listeners {
  constructor(
    private readonly steps: Steps,
    private readonly emitter: EventEmitter2,
    private readonly bus: EventBus,
  ) {}

  @OnEvent('placed', { async: true })
  async bill() {
    await this.steps.take('bill');
    this.bus.publish(new Billed());
  }

  @OnEvent('outer')
  outer() {
    return this.emitter.emitAsync('inner');
  }

  @OnEvent('inner', { suppressErrors: false })
  inner() {
    throw new Error('jammed');
  }

  @OnEvent('stuck')
  stuck() {
    return new Promise(() => {});
  }
}

@EventsHandler(Billed)
class Ledger {
  constructor(private readonly steps: Steps) {}
  handle() {
    return this.steps.take('book');
  }
}

@Injectable()
class Shipping {
  @Saga()
  ship = (events) =>
    events.pipe(
      ofType(Billed),
      map(() => new Ship()),
    );
}

@CommandHandler(Ship)
class Shipper {
  constructor(
    private readonly steps: Steps,
    private readonly emitter: EventEmitter2,
  ) {}
  async execute() {
    await this.steps.take('ship');
    this.emitter.emit('shipped', {});
  }
}

const slowToBuild = { provide: 'slow', scope: Scope.REQUEST, useFactory: () => scheduler.wait(15).then(() => ({})) };

@Injectable()
class Mails {
  constructor(
    private readonly steps: Steps,
    private readonly bus: EventBus,
    @Inject('slow') readonly slow: unknown,
  ) {}

  @OnEvent('shipped')
  async send() {
    await this.steps.take('mail');
    this.bus.publish(new Audited());
  }
}

// They came with release 11.
const hasScopedHandlers = 'AsyncContext' in cqrs;

@EventsHandler(Audited)
@Injectable({ scope: hasScopedHandlers ? Scope.REQUEST : Scope.DEFAULT })
class Audit {
  constructor(
    private readonly steps: Steps,
    @Inject(hasScopedHandlers ? 'slow' : Steps) readonly slow: unknown,
  ) {}
  handle() {
    return this.steps.take('audit');
  }
}

@Injectable()
class Housekeeping {
  constructor(private readonly steps: Steps) {}

  @Cron('0 0 1 1 *', { name: 'sweep', disabled: true })
  sweep() {
    return this.steps.take('sweep');
  }

  @Interval(3_600_000)
  poll() {
    return this.steps.take('poll');
  }

  @Timeout(0)
  warmUp() {
    return this.steps.take('warm up');
  }
}

const shop = () =>
  nestbox.createTestingModule({
    imports: [EventEmitterModule.forRoot(), CqrsModule],
    providers: [Steps, Listeners, Ledger, Shipping, Shipper, Mails, Audit, slowToBuild],
  });
const scheduled = () =>
  nestbox.createTestingModule({ imports: [ScheduleModule.forRoot()], providers: [Steps, Housekeeping] });

async function started(builder, failing?: string) {
  const module = await init(builder.trackBackgroundWork());
  const steps = Object.assign(module.get(Steps), { failing });
  return { module, done: steps.done, emit: (event) => module.get(EventEmitter2).emit(event) };
}

const ALL = ['audit', 'bill', 'book', 'mail', 'ship'];

it('waits for listeners, handlers and sagas that set each other off, also request-scoped ones', async () => {
  const { module, done, emit } = await started(shop());
  emit('placed');
  await module.settle();

  expect(done.sort()).toEqual(ALL);
});

it('follows a spied event bus and a spied listener', async () => {
  const builder = shop().overrideProvider(EventBus).useSpy().overrideProvider(Listeners).useSpy();
  const { module, done, emit } = await started(builder);
  emit('placed');
  await module.settle();

  expect(done.sort()).toEqual(ALL);
  expect(module.getMock(Listeners).bill).toHaveBeenCalledTimes(1);
});

it.each([
  ['bill', 'Listeners.bill'],
  ['book', 'Ledger.handle'],
  ['ship', 'Ship, sent by a saga'],
  ['mail', 'Mails.send'],
  ['audit', 'Audit.handle'],
])('rejects once with what the step %s threw', async (step, name) => {
  const { module, emit } = await started(shop(), step);
  emit('placed');

  await expect(module.settle()).rejects.toMatchObject({
    code: 'BACKGROUND_FAILED',
    message: `Background work threw:\n  ${name}: no ink for ${step}`,
    cause: { message: `no ink for ${step}` },
  });
  await module.settle();
});

it('reports an error under the listener that threw it, and not under the one that passed it on', async () => {
  const { module, emit } = await started(shop());
  emit('outer');

  await expect(module.settle()).rejects.toHaveProperty('message', 'Background work threw:\n  Listeners.inner: jammed');
});

it('takes a handler that the spec calls itself for no background work', async () => {
  const { module } = await started(shop(), 'book');
  await expect(module.get(Ledger).handle()).rejects.toThrow('no ink');

  await expect(module.settle()).resolves.toBeUndefined();
});

it('names what is still running when its time runs out', async () => {
  const { module, emit } = await started(shop());
  emit('stuck');

  await expect(module.settle({ timeout: 30 })).rejects.toThrow(/after 30 ms. Still running:\n {2}Listeners.stuck\n/);
});

it('waits for a scheduled job that is due or has been fired, and for no other', async () => {
  const { module, done } = await started(scheduled(), 'sweep');
  await module.settle();
  expect(done).toEqual(['warm up']);

  module.get(SchedulerRegistry).getCronJob('sweep').fireOnTick();
  await expect(module.settle()).rejects.toThrow('Housekeeping.sweep: no ink for sweep');
});

it('works under fake timers', async () => {
  const timers = (globalThis as any).vi ?? (await import('@jest/globals')).jest;
  timers.useFakeTimers();
  try {
    const { module, done } = await started(scheduled());
    timers.advanceTimersByTime(3_600_000);
    await module.settle();

    expect(done).toEqual(['warm up', 'poll']);
  } finally {
    timers.useRealTimers();
  }
});

it('has nothing to wait for in a library that is mocked', async () => {
  const { module, done, emit } = await started(shop().overrideModule(CqrsModule).useMocks());
  emit('placed');
  await module.settle();

  expect(done).toEqual(['bill']);
});

it('says what to call when nothing is tracked', async () => {
  const module = await init(shop());

  await expect(module.settle()).rejects.toThrow('Fix: call trackBackgroundWork()');
  await expect(module.settle({ timeout: '2s' })).rejects.toThrow('settle() takes milliseconds as `timeout`');
});

it('says before init() that no handler is connected', async () => {
  await using module = await shop().trackBackgroundWork().compile();

  await expect(module.settle()).rejects.toThrow('before init(), so no handler is connected yet');
});

it("takes a listener's error that the emitter's caller has handled for no failure", async () => {
  const { module } = await started(shop());
  await expect(module.get(EventEmitter2).emitAsync('inner')).rejects.toThrow('jammed');

  await expect(module.settle()).resolves.toBeUndefined();
});

it.each(['module', 'application'])('closing the %s rejects with what no settle() has reported', async (closed) => {
  const { module, emit } = await started(shop(), 'bill');
  const app = closed === 'module' ? module : await module.createNestApplication().init();
  emit('placed');

  await expect(app.close()).rejects.toThrow('Listeners.bill: no ink for bill');
});

it('leaves what Nest logs of a handler as it is', async () => {
  async function logOf(builder) {
    const module = await init(builder);
    const logged = new Promise((error) => module.useLogger({ ...quiet, error }));
    module.get(Steps).failing = 'book';
    module.get(EventBus).publish(new Billed());
    await module.settle().catch(() => {});
    return logged;
  }

  expect(await logOf(shop().trackBackgroundWork())).toBe(await logOf(shop()));
});

describe('a function that is given to the emitter', () => {
  it.each([
    ['on', (emitter, listener) => emitter.on('rang', listener)],
    ['once', (emitter, listener) => emitter.once('rang', listener)],
    ['onAny', (emitter, listener) => emitter.onAny(listener)],
  ])('by %s is waited for', async (_, add) => {
    const { module, emit } = await started(shop());
    add(module.get(EventEmitter2), async () => {
      await scheduler.wait(20);
      throw new Error('Nobody home');
    });
    emit('rang');

    await expect(module.settle()).rejects.toThrow(/a listener of .*: Nobody home/);
  });

  it('to be called later is waited for', async () => {
    const { module, done, emit } = await started(shop());
    module.get(EventEmitter2).on('rang', () => scheduler.wait(20).then(() => done.push('rang')), { async: true });
    emit('rang');
    await module.settle();

    expect(done).toEqual(['rang']);
  });

  it('can be taken off again', async () => {
    const { module } = await started(shop());
    const emitter = module.get(EventEmitter2);
    const listener = () => {};
    emitter.on('a', listener).once('b', listener).on('c', listener, { async: true });
    for (const event of 'abc') emitter.off(event, listener);

    expect([...'abc'].map((event) => emitter.listenerCount(event))).toEqual([0, 0, 0]);
  });
});

describe("a saga's operator", () => {
  async function publishThrough(...operators) {
    const done: unknown[] = [];
    @Injectable()
    class Sagas {
      @Saga() late = (events) =>
        events.pipe(
          ...operators,
          map((it) => done.push(it)),
          ignoreElements(),
        );
    }
    const module = await tracked({ imports: [CqrsModule], providers: [Sagas] });
    module.get(EventBus).publish(new Billed());
    await module.settle();
    return { module, done };
  }
  const later = mergeMap(() => scheduler.wait(20));

  it.each([
    ['is async', [later]],
    ['delays', [delay(20)]],
    ['does one after the other', [delay(20), later, delay(20)]],
  ])('is waited for if it %s', async (_, operators) => {
    expect((await publishThrough(...operators)).done).toHaveLength(1);
  });

  it('is left to travel() if it delays for long', async () => {
    const { module, done } = await publishThrough(delay(60_000), later);
    await module.travel(58_000);
    expect(done).toHaveLength(0);
    await module.travel(2000);
    expect(done).toHaveLength(1);
  });
});

it.each([
  ['timeout', (registry, job) => registry.addTimeout('own', setTimeout(job))],
  [
    'cron job',
    (registry, job) => {
      registry.addCronJob('own', new CronJob('0 0 1 1 *', job));
      registry.getCronJob('own').fireOnTick();
    },
  ],
])('waits for a %s that is added to SchedulerRegistry', async (kind, add) => {
  const module = await tracked({ imports: [ScheduleModule.forRoot()] });
  add(module.get(SchedulerRegistry), async () => {
    await scheduler.wait(20);
    throw new Error('Too late');
  });

  await expect(module.settle()).rejects.toThrow(`the ${kind} "own": Too late`);
});
