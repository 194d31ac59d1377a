import { createMock } from '@golevelup/ts-jest';
import { Controller, Get, Injectable, UseGuards } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { Resolver, Query } from '@nestjs/graphql';
import { MessagePattern } from '@nestjs/microservices';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { Test } from 'nestbox';
import { map, of } from 'rxjs';
import request from 'supertest';
import { failure } from '../support';

class Acl {
  declare readonly rules: { allow(): any };
  note() {}
}

let shape: (verdict: unknown) => any;
beforeEach(() => (shape = (verdict) => verdict));

@Injectable()
class Guard {
  constructor(private readonly acl: Acl) {}
  canActivate() {
    this.acl.note();
    return shape(this.acl.rules.allow());
  }
}

@Controller()
@UseGuards(Guard)
class Secrets {
  @Get() route() {}
  @MessagePattern('a') message() {}
}

@Resolver()
@WebSocketGateway()
@UseGuards(Guard)
class Live {
  @Query('a') query() {}
  @SubscribeMessage('a') event() {}
}

const logged: string[] = [];
const create = (options?) =>
  Test.createTestingModule({ controllers: [Secrets], providers: [Live] }, options).setLogger({
    log() {},
    warn() {},
    error: (error) => logged.push(String(error)),
  });

it('a guard that returns an unstubbed call denies by default', async () => {
  const module = await create().useMocker().compile();
  expect((await module.invoke(Secrets, 'route')).status).toBe(403);
});

describe.each([
  ["unstubbed: 'mock'", (options?) => create({ ...options, unstubbed: 'mock' }).useMocker()],
  ['useMocker(createMock)', (options?) => create(options).useMocker(createMock)],
  ['useValue(createMock())', (options?) => create(options).overrideProvider(Acl).useValue(createMock())],
])('a guard that returns a double under %s', (_, builder) => {
  const error = { code: 'UNSTUBBED_CALL', message: expect.stringMatching(/guard Guard .* from Acl.rules.allow\(\)/) };

  it.each<[string, any]>([
    ['route', Secrets],
    ['message', Secrets],
    ['query', Live],
    ['event', Live],
  ])('fails the %s, and names the call', async (method, type) => {
    expect(await failure((await builder().compile()).invoke<any>(type, method))).toMatchObject(error);
  });

  it.each([
    ['a promise', (verdict) => Promise.resolve(verdict)],
    ['an observable', (verdict) => of(1).pipe(map(() => verdict))],
  ])('fails also in %s, with or without a platform', async (_name, given) => {
    shape = given;
    for (const platform of ['express', 'none'])
      expect(await failure((await builder({ platform }).compile()).invoke(Secrets, 'route'))).toMatchObject(error);
  });

  it('is answered with 500 and logged', async () => {
    await using module = await builder().only(Secrets).compile();
    await request((await module.createNestApplication().init()).getHttpServer())
      .get('/')
      .expect(500);
    expect(logged.splice(0).at(-1)).toEqual(error.message);
  });
});

it('a guard under useMock() lets the request in, also as a provider', async () => {
  @Controller()
  class Open {
    @Get() route() {}
  }
  const providers = [Guard, { provide: APP_GUARD, useExisting: Guard }];
  const builders = [
    create().overrideGuard(Guard),
    Test.createTestingModule({ controllers: [Open], providers }).overrideProvider(Guard),
  ];
  const [guarded, open] = await Promise.all(builders.map((it) => it.useMock().compile()));
  const replies = [await guarded.invoke(Secrets, 'route'), await open.invoke(Open, 'route')];
  expect(replies.map(({ status }) => status)).toEqual([200, 200]);
});
