import { Controller, Get, UseGuards, mixin } from '@nestjs/common';
import { Test } from 'nestbox';
import { failure } from '../../support';
import { Orders, Prices, Refunds } from './barrel';

describe('a type that is recorded as Object', () => {
  const create = (type) => Test.createTestingModule({ providers: [type, Prices] });

  it("is traced to a barrel's cycle, with or without a mocker", async () => {
    const { problems } = await failure(create(Orders).compile());
    const { warnings } = await create(Orders).useMocker().compile();
    for (const { message } of [problems[0], warnings[0]]) {
      expect(message).toContain("Prices was still undefined when the decorator ran, since the import from '.' leads");
      expect(message).not.toMatch(/as a value|`type`/);
    }
  });

  it('is not traced to one if only the type is imported', async () => {
    expect((await failure(create(Refunds).compile())).problems[0].fix).toContain('take `type` out of the import');
  });
});

describe('an override that misses a mixin', () => {
  class Base {
    canActivate() {
      return false;
    }
  }
  const withRole = () => mixin(class extends Base {});
  @Controller()
  class Teams {
    @Get() @UseGuards(withRole()) list() {}
  }

  it.each([
    ['its base class', Base],
    ['another call', withRole()],
  ])('by naming %s is pointed to enhancersOf', async (_, guard) => {
    const { warnings } = await Test.createTestingModule({ controllers: [Teams] })
      .overrideGuard(guard)
      .useMock()
      .compile();
    expect(warnings).toMatchObject([{ message: expect.stringContaining("enhancersOf(Teams, 'list').guards") }]);
  });
});
