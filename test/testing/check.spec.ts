import {
  Body,
  Controller,
  Inject,
  Injectable,
  Module,
  Optional,
  ParseArrayPipe,
  Post,
  Query,
  Scope,
  ValidationPipe,
} from '@nestjs/common';
import { ConfigService } from '@nestjs/config';
import { APP_PIPE, LazyModuleLoader, ModuleRef } from '@nestjs/core';
import { EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { Cron, ScheduleModule } from '@nestjs/schedule';
import { Test } from 'nestbox';
import { ClsModule } from 'nestjs-cls';
import { EventEmitter } from 'node:events';
import { moduleOf, service } from '../parity/support';
import { failure, value } from '../support';

const builderOf = (metadata) => Test.createTestingModule({ imports: [moduleOf('App', metadata)] });
const codes = (list: readonly { code: string }[]) => list.map(({ code }) => code);
const warningsOf = async (builder) => (await builder.check()).warnings;
const Mailer = service('Mailer');
const Orders = service('Orders', [Mailer]);

@Injectable()
class Settings {
  get(_key: string): any {
    throw new Error('a method of a provider ran');
  }
}

@Injectable()
class Audit {
  constructor(@Inject('clock') readonly clock) {}
  use() {}
}

function receiving(type: unknown, parameter = Body(), path = '') {
  @Controller(path)
  class Pots {
    @Post()
    fill(@parameter _pot) {}
  }
  Reflect.defineMetadata('design:paramtypes', [type], Pots.prototype, 'fill');
  return Pots;
}

describe('check()', () => {
  it('runs no constructor, factory or hook, and waits for no value', async () => {
    const ran = jest.fn();
    @Module({ providers: [{ provide: 'pool', useFactory: ran }, value('socket', new Promise(() => {}))] })
    class Data {
      constructor() {
        ran();
      }
      onModuleInit = ran;
      onModuleDestroy() {
        ran();
      }
    }
    const module = await builderOf({ imports: [Data] }).check();
    await module.routes();
    await module.close();
    expect(ran).not.toHaveBeenCalled();
    expect(
      module
        .graph()
        .toJSON()
        .providers.map(({ name }) => name),
    ).toEqual(['pool', 'socket']);
  });

  it.each<[string, (builder) => any]>([
    ['an override', (builder) => builder.overrideProvider(Orders).useValue({})],
    ['the mocker', (builder) => builder.useMocker()],
    ['only()', (builder) => builder.only(Settings)],
  ])('lets %s hide no gap, and offers no double as the fix', async (_, hide) => {
    const builder = hide(builderOf({ providers: [Orders, Settings] }));
    const { problems } = await failure(builder.check());
    expect(codes(problems)).toEqual(['MISSING_PROVIDER']);
    expect(problems[0].message).toMatch(/Fix: add Mailer to the providers of App\.$/);
    await expect(builder.compile()).resolves.toBeDefined();
  });

  it('lets overrideConfig supply no ConfigService', async () => {
    const builder = builderOf({
      providers: [{ provide: 'url', useFactory: () => 'url', inject: [ConfigService] }],
    }).overrideConfig({ URL: 'x' });
    expect(codes((await failure(builder.check())).problems)).toEqual(['MISSING_PROVIDER']);
    await expect(builder.compile()).resolves.toBeDefined();
  });

  it('reports problems of every kind at once, each with its fix', async () => {
    @Module({ providers: [Orders], controllers: [receiving(Function)] })
    class App {
      configure(consumer) {
        consumer.apply(Audit).forRoutes('*');
      }
    }
    const builder = Test.createTestingModule({ imports: [App] });
    const error = await failure(builder.configureApp((app) => app.useGlobalPipes(new ValidationPipe())).check());
    expect(error.message).toMatchSnapshot();
  });

  it('says that nothing was checked if an imported module is a promise that is rejected', async () => {
    const { problems } = await failure(builderOf({ imports: [Promise.reject(new Error('PORT is unset'))] }).check());
    expect(problems).toMatchObject([{ code: 'NOT_CHECKED', message: expect.stringContaining('PORT is unset') }]);
  });

  it('takes a timeout for a module that never comes, and no other option', async () => {
    const builder = builderOf({ imports: [new Promise(() => {})] });
    expect((await failure(builder.check({ timeout: 1 }))).code).toBe('COMPILE_TIMEOUT');
    expect((await failure(builder.check({ preview: false } as any))).message).toContain('preview');
  });

  it('says that lazy modules were not checked', async () => {
    const warnings = await warningsOf(builderOf({ providers: [service('Reports', [LazyModuleLoader])] }));
    expect(warnings).toMatchObject([{ code: 'NOT_CHECKED', message: expect.stringContaining('Reports') }]);
  });
});

describe('check() on jobs and listeners', () => {
  @Injectable()
  class Nightly {
    @Cron('0 0 * * *')
    @OnEvent('night')
    sweep() {}
  }

  it.each<[string, unknown[], string[]]>([
    ['neither library', [], ['EventEmitterModule', 'ScheduleModule']],
    ['a module without its forRoot()', [ScheduleModule.forRoot(), EventEmitterModule], ['EventEmitterModule']],
    ['both', [ScheduleModule.forRoot(), EventEmitterModule.forRoot()], []],
  ])('names the forRoot() that is missing, with %s', async (_, imports, missing) => {
    expect(await warningsOf(builderOf({ imports, providers: [Nightly] }))).toEqual(
      missing.map((name) => ({
        code: 'UNDISCOVERED_PROVIDER',
        message: expect.stringMatching(`Nightly[^]*import ${name}.forRoot`),
      })),
    );
  });
});

describe('check() on middleware', () => {
  const configuring = (configure) => {
    const type = moduleOf('Web');
    type.prototype.configure = configure;
    return builderOf({ imports: [type] });
  };

  it('waits for an asynchronous configure()', async () => {
    const builder = configuring(async (consumer) => {
      await new Promise(setImmediate);
      consumer.apply(Audit).exclude('a').forRoutes('b');
    });
    expect(codes((await failure(builder.check())).problems)).toEqual(['MISSING_PROVIDER']);
  });

  it('only warns of middleware that a setting turns on', async () => {
    const builder = configuring(function (this: any, consumer) {
      if (this.settings.get('audit')) consumer.apply(Audit).forRoutes('*');
    });
    expect(codes(await warningsOf(builder))).toEqual(['NOT_CHECKED', 'SUSPECT_DEPENDENCY']);
  });

  it("says nothing of a package's configure() and factories, which the user cannot change", async () => {
    const module = await builderOf({ imports: [ClsModule.forRoot({})], controllers: [receiving(String)] }).check();
    await module.routes();
    expect(module.warnings).toEqual([]);
  });

  it('only warns of middleware that a helper may not apply', async () => {
    const applyIf = (isOn, consumer) => isOn && consumer.apply(Audit).forRoutes('*');
    const builder = configuring(function (this: any, consumer) {
      applyIf(this.isOn, consumer);
    });
    expect(codes(await warningsOf(builder))).toEqual(['NOT_CHECKED', 'SUSPECT_DEPENDENCY']);
  });

  it.each<[string, (this: any, consumer) => void]>([
    ['throws', () => JSON.parse('')],
    [
      'applies what it was injected',
      function (consumer) {
        consumer.apply(this.options.middleware).forRoutes('*');
      },
    ],
    [
      'loops on a field',
      function () {
        while (this.queue.next());
      },
    ],
    [
      'walks a list in a field',
      function (consumer) {
        this.all.forEach((it) => consumer.apply(it).forRoutes('*'));
      },
    ],
    [
      'hands a field to a helper',
      function (consumer) {
        applyUnless(this.isOff, consumer);
      },
    ],
  ])('says that a configure() which %s was not checked', async (_, configure) => {
    const warnings = await warningsOf(configuring(configure));
    expect(warnings).toMatchObject([{ code: 'NOT_CHECKED', message: expect.stringContaining('Web.configure()') }]);
  });

  function applyUnless(isOff, consumer) {
    if (!isOff) consumer.apply(Audit).forRoutes('*');
  }
});

describe('check() on a class without a decorator', () => {
  it('only warns, since the parameter may be optional', async () => {
    class Cache {
      constructor(readonly size?: number) {}
    }
    expect(codes(await warningsOf(builderOf({ providers: [Cache] })))).toEqual(['MISSING_DECORATOR']);
  });

  it("says nothing of default values, a library's base class, a factory or a decorated parameter", async () => {
    class Defaults {
      constructor(readonly size = 10) {}
    }
    class Events extends EventEmitter {}
    class Made {
      constructor(readonly size) {}
    }
    class Marked {
      constructor(@Optional() @Inject('size') readonly size) {}
    }
    const providers = [Defaults, Events, Marked, { provide: Made, useFactory: () => new Made(1) }];
    expect(await warningsOf(builderOf({ providers }))).toEqual([]);
  });
});

describe('check() on validation', () => {
  const validating = (...controllers) =>
    builderOf({ controllers, providers: [{ provide: APP_PIPE, useClass: ValidationPipe }] });

  it('gives one warning for all parameters without a class, as an interface has none', async () => {
    expect(await warningsOf(validating(receiving(Object), receiving(undefined, Body(), 'other')))).toMatchObject([
      { code: 'UNVALIDATED_PARAMETER', message: expect.stringMatching(/(\n +parameter 0 of Pots\.fill\(\)){2}\nFix/) },
    ]);
  });

  it('says nothing of a class, a single query value, or a pipe that is told its type', async () => {
    const told = Body(new ValidationPipe({ expectedType: Mailer }));
    for (const controller of [receiving(Mailer), receiving(Object, Query('page')), receiving(Function, told)])
      expect(await warningsOf(validating(controller))).toEqual([]);
  });

  it('warns of an array as the body, unless ParseArrayPipe takes it', async () => {
    expect(await warningsOf(validating(receiving(Array)))).toMatchObject([
      { code: 'UNVALIDATED_PARAMETER', message: expect.stringContaining('ParseArrayPipe') },
    ]);
    expect(await warningsOf(validating(receiving(Array, Body(new ParseArrayPipe()))))).toEqual([]);
  });

  it('only warns under a pipe that a setting turns on', async () => {
    const builder = builderOf({ controllers: [receiving(Function)], providers: [Settings] });
    builder.configureApp((app) => app.get(Settings).get('strict') && app.useGlobalPipes(new ValidationPipe()));
    expect(codes(await warningsOf(builder))).toEqual(['NOT_CHECKED', 'UNVALIDATED_PARAMETER']);
  });

  it('says how to give the set-up, where a global pipe may be unknown', async () => {
    const builder = builderOf({ controllers: [receiving(Function)] });
    expect(await warningsOf(builder)).toMatchObject([{ message: expect.stringContaining('configureApp()') }]);
    expect(await warningsOf(builder.configureApp(() => {}))).toEqual([]);
  });
});

describe('check() on the set-up', () => {
  const settingUp = (setUp) => builderOf({ providers: [Settings] }).configureApp(setUp);

  it('fails if it asks for a provider that is missing', async () => {
    const { problems } = await failure(settingUp((app) => app.get(Mailer)).check());
    expect(problems).toMatchObject([{ code: 'MISSING_PROVIDER', message: expect.stringContaining('Mailer') }]);
  });

  it('fails if it resolves a provider that is missing, and not a scoped one', async () => {
    const Log = service('Log', [], { scope: Scope.TRANSIENT });
    const resolving = (providers) =>
      builderOf({ providers: [Settings, ...providers] }).configureApp((app) => app.resolve(Log));
    expect(codes((await failure(resolving([]).check())).problems)).toEqual(['MISSING_PROVIDER']);
    expect(await warningsOf(resolving([Log]))).toEqual([]);
  });

  it('only warns of a missing provider that a setting may never ask for', async () => {
    const builder = settingUp((app) => app.get(Settings).get('mail') && app.get(Mailer));
    expect(await warningsOf(builder)).toMatchObject([
      { code: 'NOT_CHECKED', message: expect.stringContaining('Mailer') },
    ]);
  });

  it('fails if it gives Nest a class as a global guard', async () => {
    const { problems } = await failure(settingUp((app) => app.useGlobalGuards(Settings)).check());
    expect(codes(problems)).toEqual(['INVALID_PROVIDER']);
  });

  it('warns of a class as a global filter, which Nest skips', async () => {
    expect(codes(await warningsOf(settingUp((app) => app.useGlobalFilters(Settings))))).toEqual(['MISSING_METHOD']);
  });

  it('runs no method of a provider that it takes from a list or from ModuleRef', async () => {
    for (const find of [(app) => app.get(Settings, { each: true })[0], (app) => app.get(ModuleRef).get(Settings)])
      expect(await warningsOf(settingUp((app) => find(app).get('port')))).toMatchObject([
        { message: expect.stringMatching(/^The set-up uses /) },
      ]);
  });

  it('fails if it throws by itself', async () => {
    expect(codes((await failure(settingUp(() => JSON.parse('')).check())).problems)).toEqual(['NOT_CHECKED']);
  });

  it('names the providers that it used, and starts no server', async () => {
    let server;
    const warnings = await warningsOf(
      settingUp(async (app) => {
        server = app.getHttpServer();
        await app.listen(app.get(Settings).get('port'));
      }),
    );
    expect(warnings).toMatchObject([{ code: 'NOT_CHECKED', message: expect.stringContaining('Settings.get') }]);
    expect(server.listening).toBe(false);
  });
});
