// The runner's config maps @nestjs/testing to nestbox. Nothing here names nestbox.
import { Controller, Get, Injectable, Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { Test, TestingModule } from '@nestjs/testing';
import request from 'supertest';

@Injectable()
class LockedGuard {
  canActivate() {
    return false;
  }
}

@Injectable()
class Greeter {
  greet() {
    return 'hello';
  }
}

@Controller()
class GreetingController {
  constructor(private readonly greeter: Greeter) {}

  @Get()
  greet() {
    return this.greeter.greet();
  }
}

@Module({ controllers: [GreetingController], providers: [Greeter, { provide: APP_GUARD, useClass: LockedGuard }] })
class AppModule {}

describe('@nestjs/testing as an alias of nestbox', () => {
  it('compiles to the TestingModule that it exports', async () => {
    const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
    await module.close();

    expect(module).toBeInstanceOf(TestingModule);
  });

  it('applies overrideGuard to a global guard', async () => {
    const module = await Test.createTestingModule({ imports: [AppModule] })
      .overrideGuard(LockedGuard)
      .useValue({ canActivate: () => true })
      .compile();
    const app = await module.createNestApplication().init();
    try {
      const reply = await request(app.getHttpServer()).get('/');
      expect([reply.status, reply.text]).toEqual([200, 'hello']);
    } finally {
      await app.close();
    }
  });

  it('rejects a broken graph with a list of problems', async () => {
    const compiling = Test.createTestingModule({ controllers: [GreetingController] }).compile();

    await expect(compiling).rejects.toMatchObject({ problems: [{ code: 'MISSING_PROVIDER' }] });
  });
});
