import { Inject, Injectable, Scope } from '@nestjs/common';
import { ContextIdFactory, REQUEST } from '@nestjs/core';
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { close, init, nestbox, onBoth } from './support';

@Injectable()
class Journal {
  readonly entries: unknown[] = [];
  write(entry: unknown) {
    this.entries.push(entry);
  }
}

@Injectable()
class OrderListener {
  constructor(private readonly journal: Journal) {}

  @OnEvent('order.*')
  onOrder(order) {
    this.journal.write(order);
    return this;
  }
}

@Injectable({ scope: Scope.REQUEST })
class CurrentEvent {
  constructor(@Inject(REQUEST) readonly payload: any) {}
}

@Injectable()
class ScopedListener {
  constructor(
    readonly current: CurrentEvent,
    readonly journal: Journal,
  ) {}

  @OnEvent('scoped', { suppressErrors: false })
  onScoped() {
    return this;
  }
}

@Injectable({ scope: Scope.REQUEST, durable: true })
class TenantStore {}

@Injectable()
class TenantListener {
  constructor(readonly store: TenantStore) {}

  @OnEvent('tenant', { suppressErrors: false })
  onTenant() {
    return this;
  }
}

@Injectable()
class MixedListener {
  constructor(
    readonly store: TenantStore,
    readonly current: CurrentEvent,
  ) {}

  @OnEvent('mixed', { suppressErrors: false })
  onMixed() {
    return this;
  }
}

const withEvents = (Test, providers) =>
  Test.createTestingModule({ imports: [EventEmitterModule.forRoot({ wildcard: true })], providers });

/** The listeners return themselves, so this is the instance that took the event. */
const emit = async (module, event: string, payload = {}) =>
  (await module.get(EventEmitter2).emitAsync(event, payload))[0];

function groupByTenant() {
  const contexts = new Map();
  ContextIdFactory.apply({
    attach(context, { payload: { tenant } }: any) {
      if (!contexts.has(tenant)) contexts.set(tenant, ContextIdFactory.create());
      return ({ isTreeDurable }) => (isTreeDurable ? contexts.get(tenant) : context);
    },
  });
  return contexts;
}

afterEach(() => ContextIdFactory.apply(undefined));

onBoth('@nestjs/event-emitter', (Test) => {
  it('delivers an event once, to the instance that get() returns', async () => {
    const module = await init(withEvents(Test, [OrderListener, Journal, { provide: 'a', useExisting: OrderListener }]));

    expect(await emit(module, 'order.placed', { id: 1 })).toBe(module.get(OrderListener));
    expect(module.get(Journal).entries).toEqual([{ id: 1 }]);
  });

  it.each([
    ['an asynchronous factory', { useFactory: async (journal) => new OrderListener(journal), inject: [Journal] }],
    ['a value', { useValue: new OrderListener(new Journal()) }],
  ])('finds a listener that comes from %s', async (_, recipe) => {
    const module = await init(withEvents(Test, [{ provide: 'listener', ...recipe }, Journal]));

    expect(await emit(module, 'order.placed')).toBe(module.get('listener'));
  });

  it('does not subscribe a listener that was overridden', async () => {
    const module = await init(withEvents(Test, [OrderListener, Journal]).overrideProvider(OrderListener).useValue({}));

    expect(module.get(EventEmitter2).listenerCount('order.placed')).toBe(0);
  });

  it('unsubscribes on close', async () => {
    const module = await init(withEvents(Test, [OrderListener, Journal]));
    const emitter = module.get(EventEmitter2);
    const before = emitter.listenerCount('order.placed');
    await close(module);

    expect([before, emitter.listenerCount('order.placed')]).toEqual([1, 0]);
  });

  it('builds a request-scoped listener for each event, around shared singletons', async () => {
    const module = await init(withEvents(Test, [ScopedListener, CurrentEvent, Journal]));
    const [first, second] = await Promise.all([emit(module, 'scoped', { id: 1 }), emit(module, 'scoped', { id: 2 })]);

    expect([first.current.payload, second.current.payload]).toEqual([{ id: 1 }, { id: 2 }]);
    expect(first.journal).toBe(module.get(Journal));
    expect(second.journal).toBe(module.get(Journal));
  });

  it('gives a request-scoped listener what the mocker made', async () => {
    const journal = { mocked: true };
    const mocker = (token) => (token === Journal ? journal : undefined);
    const module = await init(withEvents(Test, [ScopedListener, CurrentEvent]).useMocker(mocker));

    expect((await emit(module, 'scoped')).journal).toBe(journal);
  });

  it('shares a durable listener within a tenant', async () => {
    groupByTenant();
    const module = await init(withEvents(Test, [TenantListener, TenantStore]));
    const first = await emit(module, 'tenant', { tenant: 'a' });

    expect(await emit(module, 'tenant', { tenant: 'a' })).toBe(first);
    expect((await emit(module, 'tenant', { tenant: 'b' })).store).not.toBe(first.store);
  });

  it('shares only the durable part of a mixed listener', async () => {
    groupByTenant();
    const module = await init(withEvents(Test, [MixedListener, TenantStore, CurrentEvent]));
    const first = await emit(module, 'mixed', { tenant: 'a' });
    const second = await emit(module, 'mixed', { tenant: 'a' });

    expect(second.store).toBe(first.store);
    expect(second.current).not.toBe(first.current);
  });

  it("resolves the listener's durable instance under the tenant's context id", async () => {
    const contexts = groupByTenant();
    const module = await init(withEvents(Test, [TenantListener, TenantStore]));
    const { store } = await emit(module, 'tenant', { tenant: 'a' });

    expect(await module.resolve(TenantStore, contexts.get('a'))).toBe(store);
  });

  it('hands the listener a durable instance that was resolved before the event', async () => {
    groupByTenant();
    const module = await init(withEvents(Test, [TenantListener, TenantStore]));
    const store = await module.resolve(TenantStore, ContextIdFactory.getByRequest({ payload: { tenant: 'a' } }));

    expect((await emit(module, 'tenant', { tenant: 'a' })).store).toBe(store);
  });
});

describe('@nestjs/event-emitter with what nestbox adds', () => {
  it('delivers to a spied listener, whose real method runs', async () => {
    const module = await init(withEvents(nestbox, [OrderListener, Journal]).overrideProvider(OrderListener).useSpy());
    await emit(module, 'order.placed', { id: 1 });

    expect(module.get(OrderListener).onOrder.mock.calls).toEqual([[{ id: 1 }]]);
    expect(module.get(Journal).entries).toEqual([{ id: 1 }]);
  });

  it('delivers to a spied request-scoped listener', async () => {
    const builder = withEvents(nestbox, [ScopedListener, CurrentEvent, Journal]);
    const module = await init(builder.overrideProvider(ScopedListener).useSpy());
    const listener = await emit(module, 'scoped', { id: 1 });

    expect(listener.onScoped.mock.calls).toEqual([[{ id: 1 }]]);
    expect(listener.current.payload).toEqual({ id: 1 });
  });

  it('delivers to a listener whose dependencies are default doubles', async () => {
    const module = await init(withEvents(nestbox, [OrderListener]).useMocker());
    await emit(module, 'order.placed', { id: 1 });

    expect(module.getMock(Journal).write.mock.calls).toEqual([[{ id: 1 }]]);
  });

  it('does not subscribe a mocked listener', async () => {
    const module = await init(withEvents(nestbox, [OrderListener]).overrideProvider(OrderListener).useMock());

    expect(module.get(EventEmitter2).listenerCount('order.placed')).toBe(0);
  });

  it('subscribes what only() keeps, when it names the module too', async () => {
    const builder = withEvents(nestbox, [OrderListener, ScopedListener, CurrentEvent, Journal]);
    const emitter = (await init(builder.only(OrderListener, EventEmitterModule))).get(EventEmitter2);

    expect([emitter.listenerCount('order.placed'), emitter.listenerCount('scoped')]).toEqual([1, 0]);
  });
});
