// Cases in which Nest's releases disagree, or that random applications do not reach. The installed one is right.
import { Controller, Get, Inject, Optional, Scope, UseGuards, forwardRef } from '@nestjs/common';
import { APP_GUARD, HttpAdapterHost, ModuleRef, REQUEST, Reflector, SerializedGraph } from '@nestjs/core';
import request from 'supertest';
import { moduleOf, nest, nestbox, service } from './support';

const value = (provide, useValue) => ({ provide, useValue });
const withMethods = (type, methods) => {
  Object.assign(type.prototype, methods);
  return type;
};
const isSingleton = (module, token) => module.get(ModuleRef).introspect(token).scope === Scope.DEFAULT;
const guard = (needs = [] as unknown[]) => withMethods(service('Guard', needs), { canActivate: () => true });

async function statusOf(module, path, meanwhile = async (): Promise<unknown> => undefined) {
  const app = await module.createNestApplication().init();
  try {
    return [(await request(app.getHttpServer()).get(path)).status, await meanwhile()];
  } finally {
    await app.close();
  }
}

function addsRoute(token) {
  return withMethods(service('Routes', [token]), {
    async onModuleInit(this: any) {
      await null;
      const host = token === ModuleRef ? this.args[0].get(HttpAdapterHost, { strict: false }) : this.args[0];
      host.httpAdapter?.get('/extra', (_request, response) => response.send('ok'));
    },
  });
}

const CASES: Record<string, (create) => Promise<unknown>> = {
  'a global guard without canActivate': (create) =>
    create({ providers: [service('Other'), value(APP_GUARD, {})] })
      .compile()
      .then(Boolean),
  'a global guard that is request-scoped through a dependency': (create) =>
    create({ providers: [{ provide: APP_GUARD, useClass: guard([REQUEST]) }] })
      .compile()
      .then(Boolean),
  'a scoped provider that lacks a dependency': (create) =>
    create({ providers: [service('Scoped', ['absent'], { scope: Scope.REQUEST })] })
      .compile()
      .then(Boolean),
  async 'the guard of a useClass provider that lacks a dependency'(create) {
    const useClass = service('Gateway');
    UseGuards(guard(['absent']))(useClass);
    return Boolean(await create({ providers: [{ provide: 'x', useClass }] }).compile());
  },
  async 'the scope of an override'(create) {
    const [A, B] = ['A', 'B'].map((name) => service(name, [], { scope: Scope.REQUEST }));
    const builder = create({ providers: [A, B] })
      .overrideProvider(A)
      .useClass(service('Fake'));
    const module = await builder
      .overrideProvider(B)
      .useFactory({ factory: () => 1 })
      .compile();
    return [isSingleton(module, A), isSingleton(module, B)];
  },
  async 'two imports that export one value'(create) {
    const User = service('User', ['x']);
    const imports = [1, 2].map((n) => moduleOf(`M${n}`, { providers: [value('x', n)], exports: ['x'] }));
    return (await create({ imports, providers: [User] }).compile()).get(User).args;
  },
  async 'an optional transient that rejects'(create) {
    const User = service('User', ['x']);
    Optional()(User, undefined, 0);
    const failing = { provide: 'x', scope: Scope.TRANSIENT, useFactory: () => Promise.reject(new Error('no')) };
    return (await create({ providers: [User, failing] }).compile()).get(User).args;
  },
  async 'a private field of a class that uses forwardRef'(create) {
    class Secretive {
      #secret = 1;
      constructor(@Inject(forwardRef(() => 'x')) readonly x) {}
      tell() {
        return this.#secret;
      }
    }
    return (await create({ providers: [Secretive, value('x', 1)] }).compile()).get(Secretive).tell();
  },
  async "the string token 'Reflector'"(create) {
    const User = service('User', ['Reflector', Reflector]);
    const { args } = (await create({ providers: [User] }).compile()).get(User);
    return args[0] === args[1];
  },
  async 'a route that a hook adds, after module.init()'(create) {
    return statusOf(await (await create({ providers: [addsRoute(ModuleRef)] }).compile()).init(), '/extra');
  },
  async 'a route that a hook adds, in a second application'(create) {
    const module = await create({ providers: [addsRoute(HttpAdapterHost)] }).compile();
    return statusOf(module, '/extra', () => statusOf(module, '/extra'));
  },
  async 'the edges of a snapshot'(create) {
    const Repository = service('Repository');
    @Controller()
    class Routes {
      constructor(@Inject(Repository) readonly repository) {}
      @Get() @UseGuards(guard()) find() {}
    }
    const imports = [moduleOf('Feature', { providers: [Repository], controllers: [Routes] })];
    const { edges } = (await create({ imports }).compile({ snapshot: true })).get(SerializedGraph).toJSON();
    const own = Object.values<any>(edges).filter(({ metadata }) => metadata.sourceClassName === 'Routes');
    return own.map(({ metadata }) => `${metadata.injectionType} ${metadata.targetClassName}`).sort();
  },
  async 'what a preview gives'(create) {
    const Real = service('Real');
    const providers = [Real, value('x', 1), { provide: 'made', useFactory: () => 2 }];
    const module = await create({ providers }).compile({ preview: true });
    return [module.get(Real) instanceof Real, module.get(Real).args, module.get('x'), module.get('made')];
  },
};

const quiet = { log() {}, warn() {}, error() {} };
const outcome = (run, Test) =>
  run((metadata) => Test.createTestingModule(metadata).setLogger(quiet)).catch(() => 'refused');

it.each(Object.keys(CASES))('%s', async (name) => {
  expect(await outcome(CASES[name], nestbox)).toEqual(await outcome(CASES[name], nest));
});

it('runs again, for an application, only the hooks that used the adapter', async () => {
  let starts = 0;
  const Idle = withMethods(service('Idle', [HttpAdapterHost]), { onModuleInit: () => starts++ });
  const module = await nestbox.createTestingModule({ providers: [Idle, addsRoute(HttpAdapterHost)] }).compile();
  expect([await statusOf(await module.init(), '/extra'), starts]).toEqual([[200, undefined], 1]);
});

it('builds a scoped cycle anew after one of its constructors threw', async () => {
  let tries = 0;
  class Flaky {
    isBuilt = true;
    constructor(@Inject(forwardRef(() => 'holder')) readonly holder) {
      tries++;
      if (tries === 1) throw new Error('first try');
    }
  }
  const Holder = service('Holder', [forwardRef(() => Flaky), REQUEST]);
  const module = await nestbox
    .createTestingModule({ providers: [Flaky, { provide: 'holder', useClass: Holder }] })
    .compile();
  const context = { id: 1 };
  await expect(module.resolve('holder', context)).rejects.toThrow('first try');
  expect((await module.resolve('holder', context)).args[0].isBuilt).toBe(true);
});
