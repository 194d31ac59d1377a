import { Inject, Injectable, ModuleRef, REQUEST, Scope, Test, forwardRef } from 'nestbox';
import { failure, service, value } from '../../support';

const compile = (...providers) => Test.createTestingModule({ providers }).compile();

it('resolves with a request in the place of a context id', async () => {
  const Session = service('Session', [REQUEST]);
  const module = await compile(Session);
  expect((await module.resolve(Session, { request: { user: 'ada' } })).args).toEqual([{ user: 'ada' }]);
  expect((await failure(module.resolve(Session, 7 as any))).code).toBe('INVALID_ARGUMENT');
});

it('says which dependency made a provider request-scoped', async () => {
  const Session = service('Session', [REQUEST]);
  const User = service('User', [Session]);
  const module = await compile(Session, User);
  expect(() => module.get(User)).toThrow('User is request-scoped, because Session is');
});

it('tries a scoped factory again after it failed', async () => {
  const useFactory = jest.fn().mockRejectedValueOnce(new Error('once')).mockResolvedValue('fine');
  const User = service('User', ['flaky']);
  const module = await compile(User, { provide: 'flaky', useFactory, scope: Scope.REQUEST });
  const context = { id: 1 };
  await expect(module.resolve(User, context)).rejects.toThrow('once');
  expect((await module.resolve(User, context)).args).toEqual(['fine']);
});

describe('a forwardRef cycle', () => {
  it('is complete before anything outside it is built', async () => {
    const Hen = service('Hen', [forwardRef(() => Egg), 'slow']);
    const Egg = service('Egg', [Hen]);
    const useFactory = (egg) => egg.args[0].args[1];
    const module = await compile({ provide: 'seen', useFactory, inject: [Egg] }, Hen, Egg, {
      provide: 'slow',
      useFactory: () => 'ready',
    });
    expect(module.get('seen')).toBe('ready');
  });

  it('closes between transient providers', async () => {
    const Hen = service('Hen', [forwardRef(() => Egg)], { scope: Scope.TRANSIENT });
    const Egg = service('Egg', [forwardRef(() => Hen)], { scope: Scope.TRANSIENT });
    const hen = await (await compile(Hen, Egg)).resolve(Hen);
    expect(hen.args[0].args[0]).toBe(hen);
  });

  it('may run through a factory', async () => {
    const Hen = service('Hen', ['egg']);
    const module = await compile(Hen, {
      provide: 'egg',
      useFactory: (hen) => ({ hen }),
      inject: [forwardRef(() => Hen)],
    });
    expect(module.get(Hen).args[0].hen).toBe(module.get(Hen));
  });

  it('hands each partner the wrapped instance', async () => {
    const Hen = service('Hen', [forwardRef(() => Egg)]);
    const Egg = service('Egg', [Hen]);
    const module = await Test.createTestingModule({ providers: [Hen, Egg] })
      .overrideProvider(Hen)
      .wrap((real) => ({ real }))
      .compile();
    expect(module.get(Egg).args[0]).toBe(module.get(Hen));
    expect(module.get(Hen).real.args[0]).toBe(module.get(Egg));
  });
});

describe('ModuleRef in a constructor', () => {
  it('builds early what is not built yet', async () => {
    @Injectable()
    class Eager {
      later;
      constructor(ref: ModuleRef) {
        this.later = ref.get('later');
      }
    }
    const module = await compile(
      Eager,
      value('a', 1),
      { provide: 'b', useFactory: (a) => a, inject: ['a'] },
      { provide: 'later', useFactory: (b) => ({ b }), inject: ['b'] },
    );
    expect(module.get(Eager).later).toBe(module.get('later'));
  });

  it('gets what needs the very class being built, once that exists', async () => {
    @Injectable()
    class Parent {
      shell;
      resolved;
      constructor(@Inject(ModuleRef) ref) {
        this.shell = ref.get(Child);
        this.resolved = ref.resolve(Child);
      }
    }
    const Child = service('Child', [Parent]);
    const module = await compile(Parent, Child);
    const parent = module.get(Parent);
    expect(await parent.resolved).toBe(module.get(Child));
    expect(parent.shell.args[0]).toBe(parent);
  });
});
