import * as Nest from '@nestjs/common';
import { APP_GUARD, APP_PIPE, NestFactory } from '@nestjs/core';
import request from 'supertest';
import { major, moduleOf, nestbox, service } from './support';

const Clock = service('Clock');
function withMethods(type, methods) {
  Object.assign(type.prototype, methods);
  return type;
}
const middleware = (needs, options?) => withMethods(service('Audit', needs, options), { use: (_, __, next) => next() });
const applying = (applied, metadata = {}) =>
  withMethods(moduleOf('Web', metadata), { configure: (consumer) => void consumer.apply(applied).forRoutes('x') });
const clocks = (exports) => moduleOf('Clocks', { providers: [Clock], exports });

function controller(decorators: any[], parameter: any = Nest.Body(), type: unknown = String) {
  const made = withMethods(service('Pots'), { fill: () => 'filled' });
  Reflect.defineMetadata('design:paramtypes', [type], made.prototype, 'fill');
  parameter(made.prototype, 'fill', 0);
  for (const on of [Nest.Post(), ...decorators])
    on(made.prototype, 'fill', Object.getOwnPropertyDescriptor(made.prototype, 'fill'));
  Nest.Controller()(made);
  return made;
}

/** Whether production starts, and if so its status for an empty body. */
async function inProduction(root, setUp = (_app) => {}): Promise<number | undefined> {
  let app;
  try {
    app = await NestFactory.create(root, { logger: false, abortOnError: false });
    setUp(app);
    await app.init();
    return (await request(app.getHttpServer()).post('/').send({})).status;
  } catch {
    return undefined;
  } finally {
    await app?.close().catch(() => {});
  }
}

async function problemsOf(root, setUp?): Promise<string[]> {
  const builder = nestbox.createTestingModule({ imports: [root] });
  if (setUp) builder.configureApp(setUp);
  return builder.check().then(
    (module) => module.close().then(() => []),
    (error) => error.problems.map(({ code }) => code),
  );
}

describe(`check() on Nest ${major}`, () => {
  const scoped = { scope: Nest.Scope.REQUEST };
  const app = (metadata) => moduleOf('App', metadata);
  const guard = (needs) => withMethods(service('Guard', needs), { canActivate: () => true });

  it.each<[string, () => unknown]>([
    ['middleware that has what it needs', () => applying(middleware([Clock]), { imports: [clocks([Clock])] })],
    ['middleware that needs a private provider', () => applying(middleware([Clock]), { imports: [clocks([])] })],
    ['middleware that needs what nobody provides', () => applying(middleware([Clock]))],
    ['middleware in an array', () => applying([middleware([]), middleware([Clock])])],
    ['request-scoped middleware with a gap', () => applying(middleware([Clock], scoped))],
    ['a function as middleware', () => applying((_, __, next) => next())],
    ['a guard with a gap', () => app({ controllers: [controller([Nest.UseGuards(guard([Clock]))])] })],
    ['a global guard with a gap', () => app({ providers: [{ provide: APP_GUARD, useClass: guard([Clock]) }] })],
    ['a provider among the controllers', () => app({ controllers: [Clock] })],
    ['a scoped provider with a gap', () => app({ providers: [service('Cart', [Clock], scoped)] })],
    ['an export that is not provided', () => app({ exports: [Clock] })],
  ])('fails exactly when production does not start: %s', async (_, make) => {
    const passes = (await problemsOf(make())).length === 0;
    expect({ passes }).toEqual({ passes: (await inProduction(make())) !== undefined });
  });

  it.each<[string, () => unknown]>([
    ['middleware', () => applying(service('Idle'))],
    ['a global guard', () => app({ providers: [{ provide: APP_GUARD, useClass: Clock }] })],
    ['a guard', () => app({ controllers: [controller([Nest.UseGuards(Clock)])] })],
  ])('warns of a class without its method, which a constructor could add: %s', async (_, make) => {
    const module = await nestbox.createTestingModule({ imports: [make()] }).check();
    expect(module.warnings).toMatchObject([{ code: 'MISSING_METHOD' }]);
  });

  it('tells that a class as the value of APP_GUARD guards nothing', async () => {
    const deny = withMethods(service('Deny'), { canActivate: () => false });
    const root = app({ controllers: [controller([])], providers: [{ provide: APP_GUARD, useValue: deny }] });
    const status = await inProduction(root);
    expect(await problemsOf(root)).toEqual(status ? [] : ['INVALID_PROVIDER']);
    if (!status) return;
    const module = await nestbox.createTestingModule({ imports: [root] }).check();
    expect([status, (await module.routes())[0].guards]).toEqual([201, []]);
    expect(module.warnings).toMatchObject([{ code: 'MISSING_METHOD', message: expect.stringContaining('useClass') }]);
  });

  describe('fails when validation is written down and off', () => {
    const strict = class extends Nest.ValidationPipe {
      protected validate(): any {
        return [{ property: 'size', constraints: { isDefined: 'size is missing' } }];
      }
    };
    const global = (it) => it.useGlobalPipes(new strict());
    it.each<[string, (type) => [unknown, unknown?]]>([
      ['on the parameter', (type) => [app({ controllers: [controller([], Nest.Body(new strict()), type)] })]],
      ['on the method', (type) => [app({ controllers: [controller([Nest.UsePipes(strict)], undefined, type)] })]],
      ['from the set-up', (type) => [app({ controllers: [controller([], undefined, type)] }), global]],
      [
        'as APP_PIPE',
        (type) => [
          app({ controllers: [controller([], undefined, type)], providers: [{ provide: APP_PIPE, useClass: strict }] }),
        ],
      ],
    ])('with a ValidationPipe %s', async (_, make) => {
      const [whole, lost] = [make(class Pot {}), make(Function)] as [unknown, any][];
      expect([await inProduction(...whole), await problemsOf(...whole)]).toEqual([400, []]);
      expect(await problemsOf(...lost)).toEqual(['UNVALIDATED_PARAMETER']);
    });

    (major >= 12 ? it : it.skip)('with a schema', async () => {
      const schema = { '~standard': { version: 1, vendor: 'spec', validate: () => ({ issues: [{ message: 'no' }] }) } };
      const root = app({ controllers: [controller([], (Nest.Body as any)({ schema }), Object)] });
      const reading = (it) => it.useGlobalPipes(new (Nest as any).StandardSchemaValidationPipe());
      expect([await inProduction(root), await problemsOf(root)]).toEqual([201, ['UNREAD_SCHEMA']]);
      expect([await inProduction(root, reading), await problemsOf(root, reading)]).toEqual([400, []]);
      await expect(nestbox.createTestingModule({ imports: [root] }).check()).rejects.toThrow('configureApp()');
    });
  });
});
