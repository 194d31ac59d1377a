import { Inject, Injectable, Scope } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import {
  AsyncContext,
  CommandBus,
  CommandHandler,
  CqrsModule,
  EventBus,
  EventsHandler,
  QueryBus,
  QueryHandler,
  Saga,
  ofType,
} from '@nestjs/cqrs';
import { firstValueFrom, map } from 'rxjs';
import { init, nestbox, onBoth } from './support';

class PlaceOrder {
  constructor(readonly item: string) {}
}
class OrderPlaced {
  constructor(readonly item: string) {}
}
class ShipOrder {
  constructor(readonly item: string) {}
}
class ListOrders {}
class WhoAsks {}

@Injectable()
class Orders {
  readonly items: string[] = [];
  add(item: string) {
    this.items.push(item);
  }
}

@CommandHandler(PlaceOrder)
class PlaceOrderHandler {
  constructor(private readonly events: EventBus) {}
  async execute({ item }: PlaceOrder) {
    await this.events.publish(new OrderPlaced(item));
    return `placed ${item}`;
  }
}

@CommandHandler(ShipOrder)
class ShipOrderHandler {
  async execute() {}
}

@EventsHandler(OrderPlaced)
class OrderPlacedHandler {
  constructor(private readonly orders: Orders) {}
  handle({ item }: OrderPlaced) {
    this.orders.add(item);
  }
}

@QueryHandler(ListOrders)
class ListOrdersHandler {
  constructor(private readonly orders: Orders) {}
  async execute() {
    return this.orders.items;
  }
}

@QueryHandler(WhoAsks, { scope: Scope.REQUEST })
class WhoAsksHandler {
  constructor(@Inject(REQUEST) readonly context: any) {}
  async execute() {
    return this;
  }
}

@Injectable()
class Shipping {
  @Saga()
  shipWhatIsPlaced = (events) =>
    events.pipe(
      ofType(OrderPlaced),
      map(({ item }) => new ShipOrder(item)),
    );
}

const handlers = [PlaceOrderHandler, ShipOrderHandler, OrderPlacedHandler, ListOrdersHandler, WhoAsksHandler];
const shop = (Test, others: unknown[] = [Orders]) =>
  Test.createTestingModule({ imports: [CqrsModule.forRoot()], providers: [...handlers, ...others] });

onBoth('@nestjs/cqrs', (Test) => {
  it('routes a command, its event and a query', async () => {
    const module = await init(shop(Test));

    expect(await module.get(CommandBus).execute(new PlaceOrder('tea'))).toBe('placed tea');
    expect(await module.get(QueryBus).execute(new ListOrders())).toEqual(['tea']);
  });

  it('turns an event into a command through a saga', async () => {
    const module = await init(shop(Test, [Orders, Shipping]));
    const command = firstValueFrom(module.get(CommandBus));
    module.get(EventBus).publish(new OrderPlaced('tea'));

    expect(await command).toStrictEqual(new ShipOrder('tea'));
  });

  it('builds a request-scoped handler once for each context', async () => {
    const queries = (await init(shop(Test))).get(QueryBus);
    const context = new AsyncContext();
    const handler = await queries.execute(new WhoAsks(), context);

    expect(handler.context).toBe(context);
    expect(await queries.execute(new WhoAsks(), context)).toBe(handler);
    expect(await queries.execute(new WhoAsks(), new AsyncContext())).not.toBe(handler);
  });

  it('has no handler for a command whose handler became a plain value', async () => {
    const module = await init(shop(Test).overrideProvider(PlaceOrderHandler).useValue({}));

    await expect(async () => module.get(CommandBus).execute(new PlaceOrder('tea'))).rejects.toThrow('PlaceOrder');
  });
});

describe('@nestjs/cqrs with what nestbox adds', () => {
  it('routes to a spied handler', async () => {
    const module = await init(shop(nestbox).overrideProvider(PlaceOrderHandler).useSpy());

    expect(await module.get(CommandBus).execute(new PlaceOrder('tea'))).toBe('placed tea');
    expect(module.get(PlaceOrderHandler).execute).toHaveBeenCalledTimes(1);
  });

  it('routes to a spied request-scoped handler', async () => {
    const module = await init(shop(nestbox).overrideProvider(WhoAsksHandler).useSpy());
    const handler = await module.get(QueryBus).execute(new WhoAsks());

    expect(handler.execute).toHaveBeenCalledTimes(1);
  });

  it('keeps the buses real under the default mocker', async () => {
    const module = await init(shop(nestbox, []).useMocker());
    await module.get(CommandBus).execute(new PlaceOrder('tea'));

    expect(module.getMock(Orders).add).toHaveBeenCalledWith('tea');
  });

  it('mocks the buses with the module', async () => {
    const module = await init(shop(nestbox).overrideModule(CqrsModule).useMocks());
    await module.get(PlaceOrderHandler).execute(new PlaceOrder('tea'));

    expect(module.getMock(EventBus).publish).toHaveBeenCalledWith(new OrderPlaced('tea'));
  });
});
