import { Test } from 'nestbox';
import { StockController } from '../src/stock/stock.controller';
import { StockGateway } from '../src/stock/stock.gateway';
import { StockModule } from '../src/stock/stock.module';
import { StockResolver } from '../src/stock/stock.resolver';

const builder = Test.createTestingModule({ imports: [StockModule] });

it('answers a message, or gives the error that a client would get', async () => {
  const module = await builder.compile();
  const count = (data: string) => module.invoke(StockController, 'count', { data });

  expect((await count('tea')).body).toBe(20);
  expect((await count('')).body).toEqual({ status: 'error', message: 'Name a product' });
});

it("answers staff on the gateway, and nobody else's socket", async () => {
  const module = await builder.compile();
  const count = (role: string) => module.invoke(StockGateway, 'count', { data: 'pot', client: { data: { role } } });

  expect((await count('staff')).body).toEqual({ event: 'counted', data: 2 });
  expect((await count('customer')).body).toMatchObject({ status: 'error', message: 'Forbidden resource' });
});

it('resolves a query', async () => {
  const module = await builder.compile();

  expect((await module.invoke(StockResolver, 'inStock', { args: { product: 'tea' } })).body).toBe(20);
});
