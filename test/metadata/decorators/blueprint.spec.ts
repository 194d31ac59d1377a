import { Controller, Get, Module } from '@nestjs/common';
import { ModuleRef, Scope, Test, createContainer, defineModule } from 'nestbox';
import request from 'supertest';
import { failure, moduleOf, service, value } from '../../support';

const User = service('User', ['x']);
const Base = defineModule({ id: 'Base', providers: [value('x', 1), value('y', 2)], exports: ['x'] });

it('goes wherever a module does, under its id', async () => {
  const Barrel = moduleOf('Barrel', { imports: [Base], exports: [Base] });
  const builder = Test.createTestingModule({ imports: [Barrel], providers: [User] });
  const module = await builder.compile();
  expect([
    module.get(User).args[0],
    module.select(Base).get('y', { strict: true }),
    module.getWithin(Base, 'y'),
  ]).toEqual([1, 2, 2]);
  expect(() => module.getWithin(Barrel, 'y')).toThrow('Barrel imports Base, which provides it but exports only: "x".');
  expect(
    module
      .graph()
      .toJSON()
      .modules.map(({ name }) => name),
  ).toContain('Base');
  const replaced = await builder
    .overrideModule(Base)
    .useModule(Base.clone({ providers: [value('x', 9)] }))
    .compile();
  expect(replaced.get(User).args).toEqual([9]);
});

it('works in a Nest application', async () => {
  @Controller()
  class Routes {
    @Get()
    index() {
      return 'hello';
    }
  }
  const Web = defineModule({ id: 'Web', controllers: [Routes] });
  @Module({ imports: [Web] })
  class App {}
  const app = await (await Test.createTestingModule({ imports: [App] }).compile()).createNestApplication().init();
  await request(app.getHttpServer()).get('/').expect('hello');
  expect(app.select(Web).get(Routes, { strict: true })).toBeInstanceOf(Routes);
  await app.close();
});

it('clones with providers merged by token and other fields replaced', async () => {
  const variant = Base.clone({ id: 'Variant', providers: [value('x', 9)], exports: ['y'], global: true });
  const container = await createContainer({
    imports: [variant, moduleOf('Far', { providers: [{ provide: 'far', useExisting: 'y' }] })],
  });
  expect([container.get('x'), container.get('far'), variant.exports]).toEqual([9, 2, ['y']]);
  expect((await createContainer(Base)).get('x')).toBe(1);
});

it('takes scope from the provider, then its decorator, then defaultScope', async () => {
  const Decorated = service('Decorated', [], { scope: Scope.REQUEST });
  const Plain = service('Plain');
  const providers = [{ provide: 'own', useClass: Decorated, scope: Scope.DEFAULT }, Decorated, Plain];
  const ref = (await createContainer(defineModule({ id: 'Scoped', defaultScope: Scope.TRANSIENT, providers }))).get(
    ModuleRef,
  );
  expect(['own', Decorated, Plain].map((token) => ref.introspect(token).scope)).toEqual([
    Scope.DEFAULT,
    Scope.REQUEST,
    Scope.TRANSIENT,
  ]);
});

it('hides an export from one importer, also behind a re-export', async () => {
  const Picky = Base.clone({
    id: 'Picky',
    canExport: (importer, token) => importer.id !== 'Stranger' || token !== 'x',
  });
  const Barrel = defineModule({ id: 'Barrel', imports: [Picky], exports: [Picky] });
  for (const imports of [[Picky], [Barrel]]) {
    expect((await createContainer(defineModule({ id: 'Friend', imports, providers: [User] }))).get(User).args).toEqual([
      1,
    ]);
    await expect(createContainer(defineModule({ id: 'Stranger', imports, providers: [User] }))).rejects.toThrow(
      'canExport hides it from Stranger',
    );
  }
});

it("gives onReady and onDispose the module's ModuleRef", async () => {
  const seen: unknown[] = [];
  const container = await createContainer(
    Base.clone({ onReady: async (ref) => seen.push(ref.get('x')), onDispose: (ref) => seen.push(ref.get('y')) }),
  );
  expect(seen).toEqual([1]);
  await container.close();
  expect(seen).toEqual([1, 2]);
});

it.each([undefined, {}, { id: 'A', provider: [] }, { id: 'A', defaultScope: 9 }, { id: 'A', onReady: 1 }])(
  'refuses %j',
  async (options) => {
    expect((await failure(() => defineModule(options as any))).code).toBe('INVALID_ARGUMENT');
  },
);
