import { ConfigurableModuleBuilder, Global, Inject, Injectable, Module, forwardRef } from '@nestjs/common';
import { major, moduleOf, onBoth, service } from './support';

onBoth('modules', (Test, itSince) => {
  const compile = (metadata, options?) => Test.createTestingModule(metadata, options).compile();
  const offering = (token, value, name = 'Offering') =>
    moduleOf(name, { providers: [{ provide: token, useValue: value }], exports: [token] });

  it('inject what an import exports, through any depth of re-exports', async () => {
    const Base = offering('x', 1);
    const Middle = moduleOf('Middle', { imports: [Base], exports: [Base] });
    const Top = moduleOf('Top', { imports: [Middle], exports: [Middle] });
    const User = service('User', ['x']);
    expect((await compile({ imports: [Top], providers: [User] })).get(User).args).toEqual([1]);
  });

  it('hide what they neither export nor re-export', async () => {
    const User = service('User', ['x']);
    const Private = moduleOf('Private', { providers: [{ provide: 'x', useValue: 1 }] });
    await expect(compile({ imports: [Private], providers: [User] })).rejects.toThrow('User');
    await expect(
      compile({ imports: [moduleOf('Keeps', { imports: [offering('x', 1)] })], providers: [User] }),
    ).rejects.toThrow('User');
  });

  // Older releases pass over an exported value, and there nestbox does too.
  const itSince11 = major >= 11 ? it : it.skip;

  itSince11('prefer their own provider, then the first import, then a global module', async () => {
    const Everywhere = offering('x', 'global');
    Global()(Everywhere);
    const seen = async (metadata) => {
      const User = service('User', ['x']);
      const Host = moduleOf('Host', { ...metadata, providers: [User, ...(metadata.providers ?? [])] });
      return (await compile({ imports: [Everywhere, Host] })).get(User).args[0];
    };
    const imports = [offering('x', 'first'), offering('x', 'second')];
    expect(await seen({ imports, providers: [{ provide: 'x', useValue: 'own' }] })).toBe('own');
    expect(await seen({ imports })).toBe('first');
    expect(await seen({})).toBe('global');
  });

  itSince11('search a global dynamic module after the global modules that it imports', async () => {
    const User = service('User', ['x']);
    const Inner = offering('x', 'inner');
    Global()(Inner);
    const outer = {
      module: offering('x', 'outer'),
      global: true,
      imports: [Inner, moduleOf('Host', { providers: [User] })],
    };
    expect((await compile({ imports: [outer] })).get(User).args).toEqual(['inner']);
  });

  it('merge dynamic metadata with the class, also from a promise or a forwardRef', async () => {
    const Base = offering('static', 1);
    const dynamic = (token) => ({ module: Base, providers: [{ provide: token, useValue: token }], exports: [token] });
    const User = service('User', ['static', 'a', 'b', 'c']);
    const c = dynamic('c');
    const module = await compile({
      imports: [dynamic('a'), Promise.resolve(dynamic('b')), forwardRef(() => c)],
      providers: [User],
    });
    expect(module.get(User).args).toEqual([1, 'a', 'b', 'c']);
  });

  it('exist once per class or dynamic object, and on Nest 10 once per equal contents', async () => {
    const Thing = service('Thing');
    const Base = moduleOf('Base');
    const forRoot = () => ({ module: Base, providers: [Thing] });
    const count = async (imports, options?) => (await compile({ imports }, options)).get(Thing, { each: true }).length;
    const shared = forRoot();
    expect(await count([shared, moduleOf('Other', { imports: [shared] })])).toBe(1);
    expect(await count([forRoot(), forRoot()])).toBe(major === 10 ? 1 : 2);
    expect(await count([forRoot(), forRoot()], { moduleIdGeneratorAlgorithm: 'deep-hash' })).toBe(1);
  });

  it('may import each other with forwardRef', async () => {
    const [A, B] = [service('A'), service('B', ['a'])];
    const Left = moduleOf('Left');
    const Right = moduleOf('Right', { imports: [forwardRef(() => Left)], providers: [B], exports: [B] });
    Module({ imports: [forwardRef(() => Right)], providers: [{ provide: 'a', useClass: A }], exports: ['a'] })(Left);
    expect((await compile({ imports: [Left] })).get(B).args[0]).toBeInstanceOf(A);
  });

  it('work with ConfigurableModuleBuilder, and have their class injected', async () => {
    const { ConfigurableModuleClass, MODULE_OPTIONS_TOKEN } = new ConfigurableModuleBuilder<{ size: number }>().build();
    @Module({})
    class Pool extends ConfigurableModuleClass {
      constructor(@Inject(MODULE_OPTIONS_TOKEN) readonly options) {
        super();
      }
    }
    const pool = Pool.registerAsync({
      imports: [offering('size', 4)],
      inject: ['size'],
      useFactory: async (size) => ({ size }),
    });
    expect((await compile({ imports: [pool] })).get(Pool).options).toEqual({ size: 4 });
  });

  it('give the last of several providers, all with each, and their own with strict', async () => {
    const [First, Second] = [offering('x', 1), offering('x', 2)];
    const module = await compile({
      imports: [First, Second, moduleOf('Third', { providers: [{ provide: 'y', useValue: 3 }] })],
    });
    expect(module.get('x')).toBe(2);
    expect(module.get('x', { each: true })).toEqual([1, 2]);
    expect(module.select(First).get('x', { strict: true })).toBe(1);
    expect(() => module.select(First).get('y', { strict: true })).toThrow('y');
    expect(() => module.select(moduleOf('Stranger'))).toThrow('Stranger');
  });

  it('are read afresh on each compile', async () => {
    const Changing = offering('x', 1);
    expect((await compile({ imports: [Changing] })).get('x')).toBe(1);
    Reflect.getMetadata('providers', Changing).push({ provide: 'x', useValue: 2 });
    expect((await compile({ imports: [Changing] })).get('x')).toBe(2);
  });

  it('build a provider that nothing injects before the consumers of its neighbours', async () => {
    const Settings = moduleOf('Settings', {
      providers: [
        { provide: 'store', useFactory: () => ({}) },
        { provide: 'reader', useFactory: (store) => store, inject: ['store'] },
        { provide: 'loader', useFactory: (store) => (store.port = 80), inject: ['store'] },
      ],
      exports: ['reader'],
    });
    @Injectable()
    class Server {
      port;
      constructor(@Inject('reader') reader) {
        this.port = reader.port;
      }
    }
    expect((await compile({ imports: [Settings], providers: [Server] })).get(Server).port).toBe(80);
  });

  itSince(11)('run no constructor in preview', async () => {
    const made: string[] = [];
    @Injectable()
    class Loud {
      constructor() {
        made.push('Loud');
      }
    }
    const module = await Test.createTestingModule({ providers: [Loud] }).compile({ preview: true });
    expect(module.get(Loud)).toBeInstanceOf(Loud);
    expect(made).toEqual([]);
  });
});
