import { DiscoveryModule, DiscoveryService, ModuleRef as NestModuleRef } from '@nestjs/core';
import { REQUEST, Test, createContainer, defineModule } from 'nestbox';
import { failure, moduleOf, service, value } from '../support';

const User = service('User', ['x']);
const tracked = (calls, name) =>
  value(name, { onModuleInit: () => calls.push(`init ${name}`), onModuleDestroy: () => calls.push(`destroy ${name}`) });

describe('createContainer', () => {
  it('gives an initialised container, which `await using` closes', async () => {
    const calls = [];
    const container = await createContainer(moduleOf('App', { providers: [tracked(calls, 'a')] }));
    expect(calls).toEqual(['init a']);
    await container[Symbol.asyncDispose]();
    expect(calls).toEqual(['init a', 'destroy a']);
  });

  it('destroys what it built when a starting hook fails', async () => {
    const calls = [];
    const failing = value('b', { onApplicationBootstrap: () => Promise.reject(new Error('no')) });
    await expect(createContainer({ providers: [tracked(calls, 'a'), failing] })).rejects.toThrow('no');
    expect(calls).toEqual(['init a', 'destroy a']);
  });

  it("offers Nest's own services", async () => {
    const Finder = service('Finder', [NestModuleRef, DiscoveryService]);
    const container = await createContainer({ imports: [DiscoveryModule], providers: [Finder] });
    const [ref, discovery] = container.get(Finder).args;
    expect(discovery.getProviders().map(({ instance }) => instance)).toContain(ref.get(Finder));
  });

  it('refuses what is not a module', async () => {
    expect((await failure(createContainer(undefined as any))).problems).toMatchObject([{ code: 'UNDEFINED_IMPORT' }]);
  });
});

describe('a child', () => {
  it('sees its parent, may shadow it, and never changes it', async () => {
    const parent = await createContainer({
      imports: [moduleOf('Private', { providers: [value('x', 'parent'), value('y', 'parent')] })],
    });
    const [seeing, shadowing] = [
      await parent.createChild({ providers: [User] }),
      await parent.createChild({ providers: [User, value('x', 'child')] }),
    ];
    const grandchild = await shadowing.createChild({ providers: [User] });
    expect([seeing, shadowing, grandchild].map((child) => child.get(User).args[0])).toEqual([
      'parent',
      'child',
      'child',
    ]);
    expect([grandchild.get('y'), parent.get('x')]).toEqual(['parent', 'parent']);
    expect(() => parent.get(User)).toThrow('User is not in the container');
  });

  it('shares a module that its parent already has', async () => {
    const Shared = moduleOf('Shared', { providers: [{ provide: 'x', useFactory: () => ({}) }], exports: ['x'] });
    const parent = await createContainer({ imports: [Shared] });
    expect((await parent.createChild({ imports: [Shared], providers: [User] })).get(User).args[0]).toBe(
      parent.get('x'),
    );
  });

  it("shares a request with its parent's providers", async () => {
    const Session = service('Session', [REQUEST]);
    const Page = service('Page', [Session, REQUEST]);
    const child = await (await createContainer({ providers: [Session] })).createChild({ providers: [Page] });
    expect((await child.resolve(Page, { request: 'r' })).args).toEqual([{ args: ['r'] }, 'r']);
  });

  it("inherits a testing module's overrides and mocker, and its mocks stay its own", async () => {
    const parent = await Test.createTestingModule({ providers: [service('First', ['shared'])] })
      .overrideProvider('x')
      .useValue('overridden')
      .useMocker((token) => ({ token }))
      .compile();
    const Needy = service('Needy', ['x', 'shared', 'fresh']);
    const { args } = (await parent.createChild({ providers: [Needy, value('x', 'real')] })).get(Needy);
    expect(args).toEqual(['overridden', { token: 'shared' }, { token: 'fresh' }]);
    expect(args[1]).toBe(parent.get('shared'));
    expect(() => parent.get('fresh')).toThrow('"fresh" is not in');
  });

  it('is closed before its parent, once, and a closed container refuses another', async () => {
    const calls = [];
    const parent = await createContainer({ providers: [tracked(calls, 'parent')] });
    await (await parent.createChild({ providers: [tracked(calls, 'early')] })).close();
    await parent.createChild({ providers: [tracked(calls, 'late')] });
    await parent.close();
    expect(calls).toEqual([
      'init parent',
      'init early',
      'destroy early',
      'init late',
      'destroy late',
      'destroy parent',
    ]);
    expect((await failure(parent.createChild({}))).code).toBe('CONTAINER_CLOSED');
  });

  it('that is still being built when its parent closes is destroyed too', async () => {
    const calls = [];
    const parent = await createContainer({});
    const child = parent.createChild({
      providers: [
        {
          provide: 'slow',
          useFactory: () => new Promise((resolve) => setTimeout(resolve, 5, tracked(calls, 'slow').useValue)),
        },
      ],
    });
    await parent.close();
    await child;
    expect(calls).toEqual(['destroy slow']);
  });

  it('cannot see what canExport hides from it', async () => {
    const Vault = defineModule({
      id: 'Vault',
      providers: [value('x', 1)],
      exports: ['x'],
      canExport: ({ id }) => id === 'RootModule',
    });
    const parent = await createContainer({ imports: [Vault] });
    await expect(parent.createChild({ providers: [User] })).rejects.toThrow('Vault');
  });
});
