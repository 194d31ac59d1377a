import { Test, forwardRef } from 'nestbox';
import { failure, moduleOf, service, value } from '../../support';

const Core = moduleOf('Core');
const Db = moduleOf('Db');
const forRoot = (url, name = 'db') => ({
  module: Db,
  imports: [{ module: Core, global: true, providers: [value('options', url), value(name, url)], exports: [name] }],
});
const forFeature = (table, name = 'db') => ({
  module: Db,
  providers: [{ provide: table, useFactory: (url) => `${table} at ${url}`, inject: [name] }],
  exports: [table],
});
const Cats = moduleOf('Cats', { imports: [forFeature('cats')] });
const app = (...imports) => Test.createTestingModule({ imports: [moduleOf('App', { imports })] }).strict();
const got = async (builder, ...tokens) => {
  const module = await builder.compile();
  return tokens.map((token) => module.get(token));
};

describe('a replacement that is a dynamic form of the same class', () => {
  it.each<[string, any]>([
    ['plain', (form) => form],
    ['promised', (form) => Promise.resolve(form)],
    ['made anew by a forwardRef', (form) => forwardRef(() => ({ ...form }))],
  ])('replaces the form that it stands for, when both are %s', async (_, given) => {
    const builder = app(Cats, given(forRoot('real'))).overrideModule(Db);
    expect(await got(builder.useModule(given(forRoot('test'))), 'cats')).toEqual(['cats at test']);
  });

  it('may stand for a feature', async () => {
    const replacement = { module: Db, providers: [value('cats', 'fake')], exports: ['cats'] };
    const builder = app(forRoot('real'), Cats, forFeature('dogs')).overrideModule(Db).useModule(replacement);
    expect(await got(builder, 'cats', 'dogs')).toEqual(['fake', 'dogs at real']);
  });

  it('finds a connection by its name, and each connection may have its own', async () => {
    const builder = app(forRoot('real', 'a'), forRoot('real', 'b'), forRoot('real', 'c'));
    builder.overrideModule(Db).useModule(forRoot('first', 'a')).overrideModule(Db).useModule(forRoot('second', 'b'));
    expect(await got(builder, 'a', 'b', 'c')).toEqual(['first', 'second', 'real']);
  });

  it('replaces all forms that export the same, and the last override wins', async () => {
    const [One, Two] = ['One', 'Two'].map((name) => moduleOf(name, { imports: [forRoot(name)] }));
    const builder = app(One, Two).overrideModule(Db).useModule(forRoot('early'));
    const module = await builder.overrideModule(Db).useModule(forRoot('test')).compile();
    expect(module.get('db', { each: true })).toEqual(['test']);
  });

  it("reaches a form that another module's replacement imports", async () => {
    const Reports = moduleOf('Reports');
    const builder = app({ module: Reports }).overrideModule(Db).useModule(forRoot('test'));
    builder.overrideModule(Reports).useModule({ module: Reports, imports: [forRoot('real')] });
    expect(await got(builder, 'db')).toEqual(['test']);
  });

  it('never meets what fails in the original', async () => {
    const broken = {
      ...forRoot('real'),
      imports: [...forRoot('real').imports, Promise.reject(new Error()), undefined],
    };
    expect(await got(app(broken, Cats).overrideModule(Db).useModule(forRoot('test')), 'db')).toEqual(['test']);
  });

  it('lists the choices when it could stand for several', async () => {
    const builder = app(forRoot('real', 'a'), moduleOf('Reports', { imports: [forRoot('real', 'b')] }));
    const error = await failure(() => builder.overrideModule(Db).useModule(forRoot('test')).compile());
    expect(error.problems[0].code).toBe('AMBIGUOUS_MODULE');
    expect(error.message).toMatch(/in App, providing "a"\s+- in Reports, providing "b"\s+Fix: say which/);
  });

  it('warns when it stands for none', async () => {
    const builder = app(Cats)
      .useMocker(() => 'given')
      .overrideModule(Db)
      .useModule(forRoot('test'));
    expect((await failure(() => builder.compile())).message).toContain('No form of Db is like the replacement.');
  });
});

describe('the second argument of overrideModule()', () => {
  const Reports = moduleOf('Reports', { imports: [forRoot('real', 'b')] });
  const two = () => app(forRoot('real', 'a'), Reports);

  it.each([{ providing: 'b' }, { importedBy: Reports }])('names a form: %p', async (which) => {
    const Fake = moduleOf('Fake', { providers: [value('b', 'fake')] });
    expect(await got(two().overrideModule(Db, which).useModule(Fake), 'a', 'b')).toEqual(['real', 'fake']);
  });

  it('leaves the choice among the forms of one importer to the replacement', async () => {
    const Both = moduleOf('Both', { imports: [forRoot('real'), forFeature('cats')] });
    const builder = app(Both).overrideModule(Db, { importedBy: Both }).useModule(forRoot('test'));
    expect(await got(builder, 'cats')).toEqual(['cats at test']);
  });

  it('mocks one form', async () => {
    const User = service('User', ['a', 'b']);
    const builder = app(forRoot('real', 'a'), Reports, moduleOf('Users', { providers: [User] }));
    const module = await builder.overrideModule(Db, { providing: 'b' }).useMocks().compile();
    expect([module.get(User).args[0], module.get(User).args[1] === module.getMock('b')]).toEqual(['real', true]);
  });

  it('warns when it names none, and refuses what is malformed', async () => {
    const error = await failure(() => two().overrideModule(Db, { providing: 'z' }).useMocks().compile());
    expect(error.message).toContain('It is imported by: App, Reports.');
    for (const which of [{}, { providing: undefined }, { name: 'b' }, 'b'])
      expect(() => two().overrideModule(Db, which as any)).toThrow('overrideModule() takes');
  });
});

it('overrideProvider() of a module points to overrideModule()', async () => {
  const module = await Test.createTestingModule({ imports: [Core] })
    .overrideProvider(Core)
    .useValue({})
    .compile();
  expect(module.warnings).toMatchObject([{ message: expect.stringContaining('Fix: use overrideModule(Core).') }]);
});
