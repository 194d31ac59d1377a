// AppModule's database cannot be reached from a test: its factory throws if it is ever called.
import { Module } from '@nestjs/common';
import { Test } from 'nestbox';
import { AppModule } from '../src/app.module';
import { Database } from '../src/database/database';
import { DatabaseModule } from '../src/database/database.module';
import { Mailer } from '../src/orders/mailer';
import { OrdersService } from '../src/orders/orders.service';
import { Prices } from '../src/orders/prices';

const customer = { id: 7, email: 'customer@shop.example' };
const app = Test.createTestingModule({ imports: [AppModule] });

it('fails without help', async () => {
  await expect(app.compile()).rejects.toThrow('Cannot connect');
});

it('overrides providers', async () => {
  const send = jest.fn();
  const module = await app
    .clone()
    .overrideProvider(Database)
    .useValue(new Database())
    .overrideProvider(Mailer)
    .useValue({ send })
    .compile();

  await module.get(OrdersService).place(customer, 'tea', 1);

  expect(send).toHaveBeenCalledWith('customer@shop.example', 'Order 1 is on its way');
});

it('overrides a whole module, although it was imported with forRoot', async () => {
  const orders = [{ id: 1, userId: 7, product: 'pot', cents: 2500 }];
  @Module({ providers: [{ provide: Database, useValue: new Database({ orders }) }], exports: [Database] })
  class SeededDatabaseModule {}

  const module = await app.clone().overrideModule(DatabaseModule).useModule(SeededDatabaseModule).compile();

  expect(await module.get(OrdersService).history(7)).toEqual(orders);
});

it('mocks a whole module, and spies on a real provider', async () => {
  const module = await app
    .clone()
    .overrideModule(DatabaseModule)
    .useMocks()
    .overrideProvider(Prices)
    .useSpy()
    .compile();
  module.getMock(Database).transaction.mockResolvedValue({ id: 42 });

  expect(await module.get(OrdersService).place(customer, 'pot', 2)).toEqual({ id: 42 });
  expect(module.getMock(Prices).total).toHaveReturnedWith(5000);
});

it('builds only a slice of the application', async () => {
  const module = await app.clone().only(Prices).compile();

  expect(module.get(Prices).total('pot', 1)).toBe(2500);
  expect(() => module.get(Database)).toThrow('only(…) left it out');
});
