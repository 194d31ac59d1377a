import { createMock } from '@golevelup/ts-jest';
import { Test, TestBed } from 'nestbox';
import { Database, type Query } from '../src/database/database';
import { Mailer } from '../src/orders/mailer';
import { OrdersRepository } from '../src/orders/orders.repository';
import { OrdersService } from '../src/orders/orders.service';
import { Prices } from '../src/orders/prices';

const customer = { id: 7, email: 'customer@shop.example' };
const order = { id: 1, userId: 7, product: 'tea', cents: 400 };

describe('useMocker', () => {
  it('mocks whatever the module lacks', async () => {
    const module = await Test.createTestingModule({ providers: [OrdersService, Prices] })
      .useMocker()
      .compile();
    module.getMock(OrdersRepository).save.mockResolvedValue(order);

    await module.get(OrdersService).place(customer, 'tea', 1);

    expect(module.getMock(Mailer).send).toHaveBeenCalledWith(customer.email, 'Order 1 is on its way');
  });

  it('follows a chained query builder', async () => {
    const query = createMock<Query<unknown>>({ where: jest.fn().mockReturnThis(), limit: jest.fn().mockReturnThis() });
    query.all.mockResolvedValue([order]);
    const module = await Test.createTestingModule({ providers: [OrdersRepository] })
      .useMocker(createMock)
      .compile();
    module.getMock(Database).from.mockReturnValue(query);

    expect(await module.get(OrdersRepository).findByUser(7)).toEqual([order]);
    expect(query.where).toHaveBeenCalledWith({ userId: 7 });
  });

  it('runs the work of a transaction', async () => {
    const draft = createMock<Database>();
    draft.insert.mockResolvedValue(order);
    const module = await Test.createTestingModule({ providers: [OrdersRepository] })
      .overrideProvider(Database)
      .useMock({ transaction: (work) => work(draft) })
      .compile();

    await module.get(OrdersRepository).save(order);

    expect(draft.insert).toHaveBeenLastCalledWith('invoices', { orderId: 1, cents: 400 });
  });
});

describe('TestBed', () => {
  it('isolates one class', async () => {
    const { unit, unitRef } = await TestBed.solitary(OrdersService).compile();
    unitRef.get(OrdersRepository).save.mockRejectedValue(new Error('disk full'));

    await expect(unit.place(customer, 'tea', 1)).rejects.toThrow('disk full');
    expect(unitRef.get(Mailer).send).not.toHaveBeenCalled();
  });

  it('keeps some collaborators real', async () => {
    const { unit, unitRef } = await TestBed.sociable(OrdersService)
      .expose(Prices)
      .mock(OrdersRepository)
      .impl((stub) => ({ save: stub().mockResolvedValue(order) }))
      .compile();

    await unit.place(customer, 'pot', 2);

    expect(unitRef.get(OrdersRepository).save).toHaveBeenCalledWith({ userId: 7, product: 'pot', cents: 5000 });
  });

  it("compiles at once in Automock's form", async () => {
    const { unit } = TestBed.create(OrdersService)
      .mock(OrdersRepository)
      .using({ findByUser: async () => [order] })
      .compile();

    expect(await unit.history(7)).toEqual([order]);
  });
});
