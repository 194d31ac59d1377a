import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Test } from 'nestbox';
import { OrdersModule } from '../src/orders/orders.module';
import { OrdersService } from '../src/orders/orders.service';
import { Prices } from '../src/orders/prices';

const readme = readFileSync(join(__dirname, '../../../README.md'), 'utf8');
const manual = readFileSync(join(__dirname, '../../../docs/mocking.md'), 'utf8');

it('draws the diagram that the manual shows', async () => {
  const module = await Test.createTestingModule({ providers: [OrdersService, Prices] })
    .useMocker()
    .compile();

  expect(manual).toContain(module.graph().toMermaid());
});

it('gives the error that the README shows', async () => {
  const compiling = Test.createTestingModule({ imports: [OrdersModule] }).compile();

  expect(readme).toContain(await compiling.then(() => 'It compiled.', String));
});
