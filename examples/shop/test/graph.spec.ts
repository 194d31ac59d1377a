import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Test } from 'nestbox';
import { AppModule } from '../src/app.module';
import { DatabaseModule } from '../src/database/database.module';
import { Mailer } from '../src/orders/mailer';

it('draws the diagram that the manual shows', async () => {
  const module = await Test.createTestingModule({ imports: [AppModule] })
    .overrideModule(DatabaseModule)
    .useMocks()
    .overrideProvider(Mailer)
    .useSpy()
    .compile();

  expect(readFileSync(join(__dirname, '../../../docs/mocking.md'), 'utf8')).toContain(module.graph().toMermaid());
});
