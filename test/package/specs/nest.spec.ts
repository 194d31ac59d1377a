import assert from 'node:assert/strict';
import { Controller, Get, Injectable, Module, NotFoundException, Param } from '@nestjs/common';
import { ModuleRef, NestApplication } from '@nestjs/core';
import { Test } from 'nestbox';

@Injectable()
class Cats {
  find(_id: string): string | undefined {
    return undefined;
  }
}

@Controller('cats')
class CatsController {
  constructor(private readonly moduleRef: ModuleRef) {}

  @Get(':id')
  find(@Param('id') id: string): string {
    const cat = this.moduleRef.get(Cats).find(id);
    if (!cat) throw new NotFoundException();
    return cat;
  }
}

@Module({ providers: [Cats], controllers: [CatsController] })
class CatsModule {}

it("serves an overridden provider through the project's own Nest", async () => {
  const module = await Test.createTestingModule({ imports: [CatsModule] })
    .overrideProvider(Cats)
    .useValue({ find: (id: string) => (id === '1' ? 'Tom' : undefined) })
    .compile();
  try {
    assert.equal((await module.invoke(CatsController, 'find', { params: { id: '2' } })).status, 404);
    const app = module.createNestApplication();
    assert.ok(app instanceof NestApplication);
    await app.listen(0, '127.0.0.1');
    const get = async (id: number) => (await fetch(`${await app.getUrl()}/cats/${id}`)).text();
    assert.equal(await get(1), 'Tom');
    // A second copy of Nest would not recognise the exception, and would answer 500.
    assert.equal(JSON.parse(await get(2)).statusCode, 404);
  } finally {
    await module.close();
  }
});
