import { Controller, Get, Injectable, UseGuards, UseInterceptors } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { Test, TestBed } from 'nestbox';
import { map } from 'rxjs';
import request from 'supertest';

class Repo {
  find(): any {}
  get size() {
    return 0;
  }
}

@Injectable()
class Asks {
  constructor(readonly repo: Repo) {}
  canActivate() {
    return this.repo.find();
  }
  intercept() {
    return this.repo.find();
  }
}

class Wraps {
  intercept(_context, next) {
    return next.handle().pipe(map((data) => ({ data, wrapped: true })));
  }
}

@Controller()
class Pots {
  constructor(readonly repo: Repo) {}
  @Get('plain') plain() {
    return this.repo.find();
  }
  @Get('awaited') async awaited() {
    return await this.repo.find();
  }
  @Get('wrapped') @UseInterceptors(Wraps) wrapped() {
    return this.repo.find();
  }
  @Get('guarded') @UseGuards(Asks) guarded() {
    return { isIn: true };
  }
  @Get('intercepted') @UseInterceptors(Asks) intercepted() {}
}

describe('the result of an unstubbed call over HTTP', () => {
  let module, http;
  beforeAll(async () => {
    const builder = Test.createTestingModule({ controllers: [Pots] }, { unstubbed: 'mock' }).useMocker();
    module = await builder.setLogger({ log() {}, warn() {}, error() {} }).compile();
    http = request((await module.createNestApplication().init()).getHttpServer());
  });
  afterAll(() => module.close());

  it.each(['plain', 'awaited', 'wrapped'])('is answered as by invoke() on the route %s', async (route) => {
    const { status, body = {} } = await module.invoke(Pots, route);
    await http.get(`/${route}`).expect(status, body);
    expect(status).toBe(200);
  });

  it('is an error from a guard, as by invoke()', async () => {
    await expect(module.invoke(Pots, 'guarded')).rejects.toThrow('Asks returned a double in place of true or false');
    await http.get('/guarded').expect(500);
  });

  it('is an error from an interceptor, as by invoke()', async () => {
    await expect(module.invoke(Pots, 'intercepted')).rejects.toThrow('An interceptor returned a mock');
    await http.get('/intercepted').expect(500);
  });
});

it.each([
  ['call', (repo) => repo.find()],
  ['getter', (repo) => repo.size],
])("the stack of an unstubbed %s starts in the user's code", async (_, use) => {
  const { unit } = await TestBed.solitary(Asks, { unstubbed: 'throw' }).compile();
  const error = await (async () => use(unit.repo))().catch((thrown) => thrown);

  expect(/^\s+at .*/m.exec(error.stack)[0]).toContain('results.spec.ts');
});

describe('in a partial', () => {
  const doubleOf = async (partial) => {
    const builder = Test.createTestingModule({ providers: [{ provide: 'x', useValue: null }] });
    return (await builder.overrideProvider('x').useMock(partial).compile()).get('x');
  };
  function Compiled() {}
  Compiled.prototype.run = () => {};

  it.each([Number, Date, Object, Buffer, Repo, Compiled])('%p stays that class', async (type) => {
    const double = await doubleOf({ type, fields: { age: { type } }, held: Object.assign(new Repo(), { type }) });
    const ofInstance = await doubleOf(Object.assign(new Repo(), { type }));

    for (const found of [double.type, double.fields.age.type, double.held.type, ofInstance.type])
      expect(found).toBe(type);
  });

  it('an object with fields and a group of methods becomes a double once it has a method itself', async () => {
    const db = { url: 'memory:', users: { find() {} } };

    expect((await doubleOf({ db })).db.posts).toBeUndefined();
    expect((await doubleOf({ db: { ...db, connect() {} } })).db.posts.find).toHaveBeenCalledTimes(0);
  });
});

it('a guard gets a double of Reflector from TestBed, unless that is exposed', async () => {
  @Injectable()
  class Guard {
    constructor(readonly reflector: Reflector) {}
  }
  const { unit: solitary } = await TestBed.solitary(Guard).compile();
  const { unit: sociable } = await TestBed.sociable(Guard).expose(Reflector).compile();

  expect([solitary, sociable].map(({ reflector }) => jest.isMockFunction(reflector.get))).toEqual([true, false]);
});
