import * as Nest from '@nestjs/common';
import { APP_GUARD, NestFactory } from '@nestjs/core';
import request from 'supertest';
import { major, moduleOf, nestbox } from './support';

type Spec = { path: string; verb?: string; version?: any; host?: string; passesOn?: boolean };

function controller(name: string, { path, verb = 'Get', version, host, passesOn }: Spec) {
  const type = Object.defineProperty(class {}, 'name', { value: name });
  const prototype: any = type.prototype;
  prototype.answer = (next) => (passesOn ? next() : name);
  if (passesOn) Nest.Next()(prototype, 'answer', 0);
  Nest[verb](path)(prototype, 'answer', Object.getOwnPropertyDescriptor(prototype, 'answer'));
  Nest.Controller({ version, host })(type);
  return type;
}

const BY_HEADER = { type: Nest.VersioningType.HEADER, header: 'V' };
const BY_ACCEPT = { type: Nest.VersioningType.MEDIA_TYPE, key: 'v=' };
const BY_CODE = { type: Nest.VersioningType.CUSTOM, extractor: (it) => it.headers.v };
const BY_URI = { type: Nest.VersioningType.URI };
const [REST, OPTIONAL] = major >= 11 ? ['*rest', 'a{/:id}'] : ['*', 'a/:id?'];
const [id, me] = [{ path: ':id' }, { path: 'me' }];

describe(`SHADOWED_ROUTE on Nest ${major} is given exactly when a request for the second route reaches the first`, () => {
  it.each<[string, Spec, Spec, string, object?]>([
    ['a parameter before a word', id, me, 'get /me'],
    ['a word before a parameter', me, id, 'get /7'],
    ['two parameters', id, { path: ':slug' }, 'get /7'],
    ['another case', { path: 'ME' }, me, 'get /me'],
    ['another method', { ...id, verb: 'Post' }, me, 'get /me'],
    ['all methods first', { ...id, verb: 'All' }, me, 'get /me'],
    ['all methods second', id, { ...me, verb: 'All' }, 'get /me'],
    ['all methods as a fallback for one path', me, { ...me, verb: 'All' }, 'post /me'],
    ['all methods as a fallback for a parameter', id, { path: ':slug', verb: 'All' }, 'post /7'],
    ['all methods as a fallback for all paths', { path: 'a/:id' }, { path: REST, verb: 'All' }, 'get /b'],
    ['a parameter before a word with an optional part', id, { path: OPTIONAL }, 'get /a'],
    ['a word before the same with an optional part', { path: 'a' }, { path: OPTIONAL }, 'get /a/7'],
    ['a wildcard first', { path: REST }, { path: 'a/:id' }, 'get /a/7'],
    ['a wildcard second', id, { path: REST }, 'get /a/b'],
    ['an optional part first', { path: OPTIONAL }, { path: 'a' }, 'get /a'],
    ['an optional part second', { path: 'a/:key' }, { path: OPTIONAL }, 'get /a'],
    ['a handler that passes on', { ...id, passesOn: true }, me, 'get /me'],
    ['another host', { ...id, host: 'b.test' }, { ...me, host: 'a.test' }, 'get /me'],
    ['a host only on the first', { ...id, host: 'b.test' }, me, 'get /me'],
    ['a host that covers the other', { ...id, host: ':tenant.test' }, { ...me, host: 'a.test' }, 'get /me'],
    ['versions that are not enabled', { ...id, version: '1' }, { ...me, version: '2' }, 'get /me'],
    ['another version in the path', { ...id, version: '1' }, { ...me, version: '2' }, 'get /v2/me', BY_URI],
    ...Object.entries({ BY_HEADER, BY_ACCEPT, BY_CODE }).flatMap(([name, versioning]): any[] => [
      [`another version, ${name}`, { ...id, version: '1' }, { ...me, version: '2' }, 'get /me', versioning],
      [`a shared version, ${name}`, { ...id, version: ['1', '2'] }, { ...me, version: '2' }, 'get /me', versioning],
    ]),
    ['any version first', { ...id, version: Nest.VERSION_NEUTRAL }, { ...me, version: '2' }, 'get /me', BY_HEADER],
    ['any version second', { ...id, version: '1' }, { ...me, version: Nest.VERSION_NEUTRAL }, 'get /me', BY_HEADER],
  ])('%s', async (...[, first, second, line, versioning]) => {
    const root = moduleOf('App', { controllers: [controller('First', first), controller('Second', second)] });
    const setUp = (app) => versioning && app.enableVersioning(versioning);
    const app = await NestFactory.create(root, { logger: false });
    setUp(app);
    await app.init();
    const [verb, url] = line.split(' ');
    const headers = { host: 'a.test', v: '2', accept: 'application/json;v=2' };
    const { text } = await request(app.getHttpServer())[verb](url).set(headers);
    await app.close();

    const module = await nestbox
      .createTestingModule({ imports: [root] })
      .configureApp(setUp)
      .check();
    expect(module.warnings.map(({ code }) => code)).toEqual({ First: ['SHADOWED_ROUTE'], Second: [] }[text]);
  });
});

it('keeps versions apart where the set-up is not known, and routes() warns too', async () => {
  const controllers = [
    controller('Old', { ...id, version: '1' }),
    controller('New', { ...me, version: '2' }),
    controller('Hidden', { ...me, version: '1' }),
  ];
  const module = await nestbox.createTestingModule({ controllers }).compile();
  await module.routes();
  expect(module.warnings).toMatchObject([{ code: 'SHADOWED_ROUTE', message: expect.stringMatching(/Hidden.*Old/) }]);
});

describe('a shadowed route', () => {
  const guard = (name: string) =>
    Nest.mixin(
      class {
        canActivate = () => Boolean(name);
      },
    );
  class Admin {
    canActivate() {}
  }
  const checking = (first: unknown[], second: unknown[], global: unknown[] = []) => {
    const controllers = [controller('Any', id), controller('Me', me)];
    [first, second].forEach((guards, index) => Nest.UseGuards(...(guards as any[]))(controllers[index]));
    const providers: any[] = global.map((useClass) => ({ provide: APP_GUARD, useClass }));
    return nestbox.createTestingModule({ controllers, providers }, { platform: 'express' });
  };

  it('is a problem if it has a guard that the answering route lacks, and a warning of routes()', async () => {
    const builder = checking([guard('user')], [Admin]);
    await expect(builder.check()).rejects.toThrow(/SHADOWED_ROUTE +GET \/me .* answers, without Admin/);
    const module = await builder.compile();
    expect([(await module.routes()).length, module.warnings]).toMatchObject([2, [{ code: 'SHADOWED_ROUTE' }]]);
  });

  it.each<[string, unknown[], unknown[], unknown[]?]>([
    ['an instance of it', [new Admin()], [Admin]],
    ['it as a global guard', [], [Admin], [Admin]],
    ['a mixin of the same class', [guard('user')], [guard('user')]],
  ])('is a warning if the answering route has %s', async (...[, first, second, global]) => {
    expect((await checking(first, second, global).check()).warnings).toMatchObject([{ code: 'SHADOWED_ROUTE' }]);
  });
});

it('refuses a path that Express refuses', async () => {
  const controllers = [controller('Odd', { path: 'a(b' })];
  const app = await NestFactory.create(moduleOf('App', { controllers }), { logger: false, abortOnError: false });
  await expect(app.init()).rejects.toThrow();
  const checking = nestbox.createTestingModule({ controllers }, { platform: 'express' }).check();
  await expect(checking).rejects.toThrow(/INVALID_ROUTE +GET \/a\(b \(Odd\.answer\)/);
});

describe('the paths of middleware', () => {
  const pass = (_request, _response, next) => next();
  const Orders = controller('Orders', id);
  function applying(configure: (this: any, proxy: any) => void) {
    const root: any = moduleOf('App', { controllers: [Orders] });
    root.prototype.configure = function (consumer) {
      configure.call(this, consumer.apply(pass));
    };
    return root;
  }
  const checking = (root) => nestbox.createTestingModule({ imports: [root] }, { platform: 'express' }).check();

  it.each<[string, (proxy: any) => void]>([
    ['an optional parameter', (it) => it.forRoutes('u/:id?')],
    ['an open bracket', (it) => it.forRoutes({ path: 'a(b', method: Nest.RequestMethod.GET })],
    ['an exclusion', (it) => it.exclude('u/:id?').forRoutes('u')],
    ['a wildcard', (it) => it.forRoutes('*')],
    ['a controller', (it) => it.exclude('health').forRoutes(Orders)],
  ])('are refused exactly when Nest does not start: %s', async (_, configure) => {
    const root = applying(configure);
    const app = await NestFactory.create(root, { logger: false, abortOnError: false });
    const expected = await app.init().then(
      () => [],
      () => ['INVALID_ROUTE'],
    );
    await app.close();
    const found = await checking(root).then(
      () => [],
      (error) => error.problems.map(({ code }) => code),
    );
    expect(found).toEqual(expected);
  });

  it('give only a warning if a field decides, and are not judged if a field is part of them', async () => {
    const codes = async (configure) => (await checking(applying(configure))).warnings.map(({ code }) => code);
    function ifOn(this: any, proxy) {
      if (this.isOn) proxy.forRoutes('a(b');
    }
    function named(this: any, proxy) {
      proxy.forRoutes(`a/:${this.name}`, this.path);
    }
    expect(await codes(ifOn)).toEqual(['NOT_CHECKED', 'INVALID_ROUTE']);
    expect(await codes(named)).toEqual(['NOT_CHECKED']);
  });
});
