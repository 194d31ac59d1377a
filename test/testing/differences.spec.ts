// The table of differences in docs/migration.md. Its rows on applications are in parity/application-overrides.spec.ts.
import { createMock } from '@golevelup/ts-jest';
import {
  Controller,
  Get,
  Global,
  Inject,
  Injectable,
  ParseIntPipe,
  Param,
  Scope,
  UseGuards,
  UsePipes,
} from '@nestjs/common';
import { APP_FILTER, APP_GUARD, APP_INTERCEPTOR, APP_PIPE, ModuleRef, REQUEST } from '@nestjs/core';
import { CapturingLogger, Test } from 'nestbox';
import { runInNewContext } from 'node:vm';
import { failure, moduleOf, service, tick, value } from '../support';

const create = (metadata) => Test.createTestingModule(metadata);

describe('enhancer overrides', () => {
  @Controller()
  class Routes {
    @Get()
    find(@Param('id') _id) {
      throw new Error();
    }
  }
  const working = {
    canActivate: () => true,
    intercept: (_context, next) => next.handle(),
    transform: (given) => given,
    catch: (_error, host) => host.switchToHttp().getResponse().end(),
  };

  it.each([
    ['overrideGuard', APP_GUARD, 'guard'],
    ['overrideInterceptor', APP_INTERCEPTOR, 'interceptor'],
    ['overridePipe', APP_PIPE, 'pipe'],
    ['overrideFilter', APP_FILTER, 'filter'],
  ])('%s applies to %s', async (override, provide, kind) => {
    const Real = service('Real', ['absent']);
    const builder = create({ controllers: [Routes], providers: [{ provide, useClass: Real }] });
    const module = await builder[override](Real).useValue(working).setLogger(new CapturingLogger()).compile();
    expect((await module.invoke(Routes, 'find')).trace).toContainEqual({ kind, name: 'Real' });
  });

  it('overrideProvider(APP_GUARD) replaces every global guard, once', async () => {
    const deny = value(APP_GUARD, { canActivate: () => false });
    const canActivate = jest.fn(() => true);
    const builder = create({
      imports: [moduleOf('Auth', { providers: [deny] })],
      controllers: [Routes],
      providers: [deny],
    });
    const module = await builder
      .overrideProvider(APP_GUARD)
      .useValue({ canActivate })
      .setLogger(new CapturingLogger())
      .compile();
    expect((await module.invoke(Routes, 'find')).trace.map(({ kind }) => kind)).toEqual(['guard', 'handler']);
    expect(canActivate).toHaveBeenCalledTimes(1);
  });

  it('overridePipe applies to instances of the class, and leaves the metadata alone', async () => {
    const pipe = new ParseIntPipe();
    @Controller()
    class Inline {
      @UsePipes(pipe)
      find(@Param('id') id) {
        return { id };
      }
    }
    const module = await create({ controllers: [Inline] })
      .overridePipe(ParseIntPipe)
      .useValue({ transform: () => 'fake' })
      .compile();
    expect((await module.invoke(Inline, 'find')).body).toEqual({ id: 'fake' });
    expect(Reflect.getMetadata('__pipes__', Inline.prototype.find)).toEqual([pipe]);
  });
});

describe('overrideModule', () => {
  const Database = moduleOf('Database');
  const forRoot = (extra = {}) => ({ module: Database, providers: [value('db', 'real')], exports: ['db'], ...extra });
  const Connection = service('Connection');
  const Fake = moduleOf('Fake', { providers: [{ provide: 'db', useClass: Connection }], exports: ['db'] });
  const User = service('User', ['db']);

  it('matches every dynamic or promised form of a class, and the replacement exists once', async () => {
    const Feature = moduleOf('Feature', { imports: [Promise.resolve(forRoot())], providers: [User] });
    const module = await create({ imports: [forRoot(), Feature] })
      .overrideModule(Database)
      .useModule(Fake)
      .compile();
    expect(module.get('db', { each: true })).toEqual([expect.any(Connection)]);
    expect(module.get(User).args[0]).toBe(module.get('db'));
  });

  it('matches only itself when given a dynamic-module object', async () => {
    const first = forRoot();
    const module = await create({ imports: [first, forRoot()] })
      .overrideModule(first)
      .useModule(Fake)
      .compile();
    expect(module.get('db', { each: true })).toEqual([expect.any(Connection), 'real']);
  });

  it('lets the replacement be, or import, a dynamic form of the same class', async () => {
    const test = forRoot({ providers: [value('db', 'test')] });
    for (const replacement of [test, moduleOf('Wrapper', { imports: [test], exports: [Database] })]) {
      const module = await create({ imports: [forRoot()], providers: [User] })
        .overrideModule(Database)
        .useModule(replacement)
        .compile();
      expect(module.get(User).args).toEqual(['test']);
    }
  });

  it('takes the place of a module that was global or re-exported', async () => {
    const Everywhere = moduleOf('Everywhere');
    Global()(Everywhere);
    const Feature = moduleOf('Feature', { providers: [User] });
    const Barrel = moduleOf('Barrel', { imports: [forRoot()], exports: [Database] });
    for (const [original, metadata] of [
      [Everywhere, { imports: [Everywhere, Feature] }],
      [Database, { imports: [forRoot({ global: true }), Feature] }],
      [Database, { imports: [Barrel], providers: [User] }],
    ]) {
      const module = await create(metadata).overrideModule(original).useModule(Fake).compile();
      expect(module.get(User).args).toEqual([expect.any(Connection)]);
    }
  });
});

it('an override supplies what nothing declares, ahead of the mocker', async () => {
  const User = service('User', ['clock']);
  const Feature = moduleOf('Feature', { providers: [User, value('zone', 'UTC')] });
  const builder = create({ imports: [Feature] })
    .useMocker(() => 'mock')
    .strict();
  const module = await builder
    .overrideProvider('clock')
    .useFactory({ factory: (zone) => `clock in ${zone}`, inject: ['zone'] })
    .compile();
  expect([module.get(User).args[0], module.get('clock')]).toEqual(['clock in UTC', 'clock in UTC']);
});

it("a strict get() on the testing module reads the spec's own providers", async () => {
  expect((await create({ providers: [value('x', 1)] }).compile()).get('x', { strict: true })).toBe(1);
});

it('select() takes the class of a dynamic module', async () => {
  const Database = moduleOf('Database');
  const module = await create({ imports: [{ module: Database, providers: [value('db', 1)] }] }).compile();
  expect(module.select(Database).get('db', { strict: true })).toBe(1);
});

describe('warnings', () => {
  it('UNUSED_OVERRIDE names the likely intent', async () => {
    class Guard {
      canActivate() {
        return true;
      }
    }
    @Controller()
    @UseGuards(Guard)
    class Routes {}
    const [Mailer, Feature] = [service('Mailer'), moduleOf('Feature')];
    const module = await create({
      imports: [{ module: Feature }],
      controllers: [Routes],
      providers: [Mailer, value('CONFIG', 1)],
    })
      .overrideProvider(Guard)
      .useValue({})
      .overrideProvider(Routes)
      .useValue({})
      .overrideProvider(Feature.name)
      .useValue({})
      .overrideProvider('CONFG')
      .useValue({})
      .overrideGuard(Mailer)
      .useValue({})
      .overrideModule({ module: Feature })
      .useMocks()
      .overrideModule(moduleOf('Absent'))
      .useMocks()
      .compile();
    expect(new Set(module.warnings.map(({ code }) => code))).toEqual(new Set(['UNUSED_OVERRIDE']));
    expect(module.warnings.map(({ message }) => message).join('\n\n')).toMatchSnapshot();
  });

  it('SHADOWED_PROVIDER points to overrideProvider', async () => {
    const Mailer = service('Mailer');
    const module = await create({
      imports: [moduleOf('Mail', { providers: [Mailer] })],
      providers: [value(Mailer, {})],
    }).compile();
    expect(module.get(Mailer)).toBeInstanceOf(Mailer);
    expect(module.warnings).toMatchSnapshot();
  });

  it('MISSING_METADATA names the compiler option, and nothing is injected', async () => {
    class Bare {
      constructor(readonly clock) {}
    }
    Injectable()(Bare);
    const module = await create({ providers: [Bare] }).compile();
    expect(module.get(Bare).clock).toBeUndefined();
    expect(module.warnings).toEqual([
      { code: 'MISSING_METADATA', message: expect.stringMatching(/emitDecoratorMetadata.*esbuild/s) },
    ]);
  });
});

describe('mocks', () => {
  it('are made for ModuleRef.create, and not for a transient whose constructor throws', async () => {
    const module = await create({})
      .useMocker(() => 'mock')
      .compile();
    expect(await module.get(ModuleRef).create(service('Guest', ['absent']))).toEqual({ args: ['mock'] });
    @Injectable({ scope: Scope.TRANSIENT })
    class Faulty {
      constructor() {
        throw new Error('faulty');
      }
    }
    await expect(
      create({ providers: [Faulty, service('User', [Faulty])] })
        .useMocker()
        .compile(),
    ).rejects.toThrow('faulty');
  });

  it("golevelup's createMock works for any token and never writes to the class", async () => {
    const [Mailer, key] = [service('Mailer'), Symbol('key')];
    const User = service('User', [Mailer, 'text', key]);
    const { args } = (
      await create({ providers: [User] })
        .useMocker(createMock)
        .compile()
    ).get(User);
    for (const mock of args) mock.send = 'set';
    expect(args.map((mock) => jest.isMockFunction(mock.other))).toEqual([true, true, true]);
    expect(Mailer.send).toBeUndefined();
  });

  it.each([0, '', false, null])('%p from the mocker is injected', async (falsy) => {
    const User = service('User', ['x']);
    Inject('x')(User.prototype, 'property');
    expect(
      (
        await create({ providers: [User] })
          .useMocker(() => falsy)
          .compile()
      ).get(User),
    ).toMatchObject({ args: [falsy], property: falsy });
  });

  it('a catch-all proxy is injected as it is, and its hooks hang nothing', async () => {
    const anything = new Proxy(() => {}, { get: () => anything, apply: () => anything });
    const User = service('User', ['value', 'alias', 'mocked']);
    const providers = [User, value('value', anything), { provide: 'alias', useExisting: 'value' }];
    const module = await create({ providers })
      .useMocker(() => anything)
      .compile();
    await module.init();
    expect(module.get(User).args.map((arg) => arg === anything)).toEqual([true, true, true]);
    expect((await failure(module.resolve('value'))).code).toBe('ASYNC_PROVIDER');
    await module.close();
  });

  it("a promise of another realm is awaited, and so is a factory's thenable", async () => {
    const thenable = { provide: 'made', useFactory: () => ({ then: (resolve) => resolve(2) }) };
    const module = await create({
      providers: [value('foreign', runInNewContext('Promise.resolve(1)')), thenable],
    }).compile();
    expect([module.get('foreign'), module.get('made')]).toEqual([1, 2]);
  });
});

describe('failures', () => {
  const link = (provide, next) => ({ provide, useFactory: () => 0, inject: [next] });

  it('a cycle is an error with its whole path, mocker or not', async () => {
    const error = await failure(
      create({ providers: [link('a', 'b'), link('b', 'c'), link('c', 'a')] })
        .useMocker(() => ({}))
        .compile(),
    );
    expect(error.problems).toMatchObject([{ code: 'CIRCULAR_DEPENDENCY', path: ['a', 'b', 'c', 'a'] }]);
  });

  it('a missing dependency of a request-scoped class is found by compile()', async () => {
    @Injectable()
    class Scoped {
      @Inject('absent') absent;
      constructor(@Inject(REQUEST) readonly request) {}
    }
    expect((await failure(create({ providers: [Scoped] }).compile())).problems).toMatchObject([
      { code: 'MISSING_PROVIDER' },
    ]);
  });

  it.each(['throws', 'rejects'])('when a factory %s, what was built or arrives later is destroyed', async (how) => {
    const error = new Error('boom');
    const closed: string[] = [];
    const open = (name) => ({
      onModuleDestroy: () => {
        closed.push(name);
        throw new Error('ignored');
      },
    });
    let arrive;
    const dependent = jest.fn();
    const providers = [
      { provide: 'early', useFactory: () => open('early') },
      { provide: 'late', useFactory: () => new Promise((resolve) => (arrive = resolve)) },
      { provide: 'dependent', useFactory: dependent, inject: ['late'] },
      {
        provide: 'bad',
        inject: ['early'],
        useFactory: () => {
          if (how === 'throws') throw error;
          return Promise.reject(error);
        },
      },
    ];
    await expect(create({ providers }).compile()).rejects.toBe(error);
    expect(closed).toEqual(['early']);
    arrive(open('late'));
    await tick();
    expect(closed).toEqual(['early', 'late']);
    expect(dependent).not.toHaveBeenCalled();
  });

  it('close() runs every hook once, then rejects with what they threw', async () => {
    const error = new Error('stuck');
    const hooks = [jest.fn(() => Promise.reject(error)), jest.fn(), jest.fn()];
    const providers = [
      value('a', { onModuleDestroy: hooks[0] }),
      value('b', { onModuleDestroy: hooks[1], onApplicationShutdown: hooks[2] }),
    ];
    const module = await create({ providers }).compile();
    await expect(module.close()).rejects.toBe(error);
    await module.close();
    expect(hooks.map(({ mock }) => mock.calls.length)).toEqual([1, 1, 1]);
  });

  it('close() reports several errors together', async () => {
    const failing = (name) =>
      value(name, {
        onModuleDestroy() {
          throw new Error(name);
        },
      });
    await expect((await create({ providers: [failing('a'), failing('b')] }).compile()).close()).rejects.toThrow(
      '2 hooks failed while closing: a; b',
    );
  });
});
