import { EntityManager } from '@mikro-orm/core';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { Controller, Get } from '@nestjs/common';
import { Test } from 'nestbox';
import { failure, moduleOf } from '../../support';

@Controller()
class Basket {
  constructor(private readonly em: EntityManager) {}
  @Get() show() {
    return this.em.getUnitOfWork().getChangeSets();
  }
}

it("a route has MikroORM's request context", async () => {
  const orm = { driver: PostgreSqlDriver, dbName: 'shop', connect: false, discovery: { warnWhenNoEntities: false } };
  const imports = [MikroOrmModule.forRoot(orm)];
  await using module = await Test.createTestingModule({ imports, controllers: [Basket] }).compile();

  expect(await module.invoke(Basket, 'show')).toMatchObject({ status: 200, body: [] });
});

it('middleware that never passes the request on is an error, and no hang', async () => {
  const App = moduleOf('App', { controllers: [Basket] });
  App.prototype.configure = (consumer) => consumer.apply(() => {}).forRoutes(Basket);
  await using module = await Test.createTestingModule({ imports: [App] })
    .useMocker()
    .compile();

  expect((await failure(module.invoke(Basket, 'show'))).code).toBe('NO_RESPONSE');
});
