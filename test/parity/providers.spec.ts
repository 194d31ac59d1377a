import { Controller, Inject, Injectable, Logger, Optional, Scope, UseGuards, forwardRef } from '@nestjs/common';
import { ContextIdFactory, INQUIRER, ModuleRef, REQUEST, Reflector } from '@nestjs/core';
import { UnknownDependenciesException } from '@nestjs/core/errors/exceptions/unknown-dependencies.exception.js';
import { UnknownElementException } from '@nestjs/core/errors/exceptions/unknown-element.exception.js';
import { major, moduleOf, onBoth, service } from './support';

onBoth('providers', (Test, itSince) => {
  const compile = (...providers) => Test.createTestingModule({ providers }).compile();

  it('come as class, value, factory and alias, under class, string and symbol tokens', async () => {
    const [Real, key] = [service('Real'), Symbol('key')];
    const module = await compile(
      Real,
      { provide: 'zero', useValue: 0 },
      { provide: key, useExisting: Real },
      {
        provide: 'made',
        useFactory: async (...args) => args,
        inject: [key, 'zero', { token: 'absent', optional: true }],
      },
    );
    expect(module.get('made')).toEqual([expect.any(Real), 0, undefined]);
    expect(module.get('made')[0]).toBe(module.get(Real));
  });

  it("make a controller's request-scoped guard with it, once for each context", async () => {
    let made = 0;
    @Injectable({ scope: Scope.REQUEST })
    class Guard {
      constructor() {
        made++;
        if (made === 2) throw new Error('no tenant');
      }
      canActivate() {
        return true;
      }
    }
    @Controller()
    @UseGuards(Guard)
    class Routes {}
    const module = await Test.createTestingModule({ controllers: [Routes] }).compile();
    const context = ContextIdFactory.create();
    await module.resolve(Routes, context);
    await module.resolve(Routes, context);
    expect(made).toBe(1);
    await expect(module.resolve(Routes)).rejects.toThrow('no tenant');
  });

  it('are injected awaited when they are a promise', async () => {
    const User = service('User', ['later']);
    expect((await compile(User, { provide: 'later', useValue: Promise.resolve(7) })).get(User).args).toEqual([7]);
  });

  it('have finished what a constructor started and did not await, when compile() returns', async () => {
    @Injectable()
    class Cache {
      loaded = false;
      constructor() {
        void this.load();
      }
      async load() {
        for (let step = 0; step < 5; step++) await null;
        this.loaded = true;
      }
    }
    expect((await compile(Cache)).get(Cache).loaded).toBe(true);
  });

  it('see the effect of a shallower async factory that has nothing to wait for', async () => {
    const settings = { port: 0 };
    const module = await compile(
      { provide: 'port', useFactory: async () => 80 },
      { provide: 'loader', useFactory: (port) => (settings.port = port), inject: ['port'] },
      { provide: 'a', useFactory: () => settings },
      { provide: 'b', useFactory: (a) => a, inject: ['a'] },
      { provide: 'seen', useFactory: (b) => b.port, inject: ['b'] },
    );
    expect(module.get('seen')).toBe(80);
  });

  it('run independent async factories side by side', async () => {
    let release;
    const gate = new Promise((resolve) => (release = resolve));
    const module = await compile(
      { provide: 'waits', useFactory: () => gate },
      { provide: 'opens', useFactory: async () => release('open') },
    );
    expect(module.get('waits')).toBe('open');
  });

  it('inherit constructor and property injection, and keep the default of a missing optional property', async () => {
    @Injectable()
    class Base {
      @Inject('property') property;
      @Optional() @Inject('absent') fallback = 'default';
      constructor(@Inject('argument') readonly argument) {}
    }
    @Injectable()
    class Derived extends Base {}
    const module = await compile(Derived, { provide: 'property', useValue: 1 }, { provide: 'argument', useValue: 2 });
    expect({ ...module.get(Derived) }).toEqual({ property: 1, argument: 2, fallback: 'default' });
  });

  it.each([Scope.DEFAULT, Scope.REQUEST])('form a cycle with forwardRef, in scope %i', async (scope) => {
    const Hen = service('Hen', [forwardRef(() => Egg)], { scope });
    const Egg = service('Egg', [forwardRef(() => Hen)], { scope });
    const hen = await (await compile(Hen, Egg)).resolve(Hen);
    await new Promise((resolve) => setTimeout(resolve));
    expect(hen.args[0].args[0]).toBe(hen);
  });

  it('give each consumer its own transient instance, which knows that consumer', async () => {
    const Inner = service('Inner', [INQUIRER], { scope: Scope.TRANSIENT });
    const Outer = service('Outer', [Inner], { scope: Scope.TRANSIENT });
    const [A, B] = [service('A', [Inner]), service('B', [Outer])];
    const module = await compile(Inner, Outer, A, B);
    expect(module.get(A).args[0].args[0]).toBeInstanceOf(A);
    expect(module.get(B).args[0].args[0].args[0]).toBeInstanceOf(B);
    expect(await module.resolve(Inner)).not.toBe(await module.resolve(Inner));
    expect(() => module.get(Inner)).toThrow('Inner');
  });

  it('bubble request scope, and share instances under one context id', async () => {
    const Session = service('Session', [REQUEST]);
    const User = service('User', [Session]);
    const module = await compile(Session, User);
    const context = ContextIdFactory.create();
    module.registerRequestByContextId({ url: '/a' }, context);
    const [user, session] = await Promise.all([module.resolve(User, context), module.resolve(Session, context)]);
    expect(user.args[0]).toBe(session);
    expect(session.args).toEqual([{ url: '/a' }]);
    expect(await module.resolve(Session)).not.toBe(session);
  });

  it('that are request-scoped through a dependency have no single instance; Nest 10 gives an empty one', async () => {
    const User = service('User', [REQUEST]);
    const module = await compile(User);
    if (major === 10) expect([module.get(User), module.get(User).args]).toEqual([expect.any(User), undefined]);
    else expect(() => module.get(User)).toThrow('User');
  });

  it("inherit @Optional() from another constructor's parameter before Nest 12", async () => {
    @Injectable()
    class Base {
      constructor(@Optional() @Inject('options') readonly options?) {}
    }
    @Injectable()
    class Derived extends Base {
      constructor(@Inject('absent') readonly absent) {
        super();
      }
    }
    expect(
      await compile(Derived).then(
        () => 'compiled',
        () => 'refused',
      ),
    ).toBe(major < 12 ? 'compiled' : 'refused');
  });

  it('share a durable provider between the requests of one tenant', async () => {
    const Tenant = service('Tenant', [], { scope: Scope.REQUEST, durable: true });
    const Visit = service('Visit', [Tenant], { scope: Scope.REQUEST });
    const module = await compile(Tenant, Visit);
    const home = { id: 0 };
    const visit = (id) => {
      const context = { id, getParent: (host) => (host.isTreeDurable ? home : context) };
      return module.resolve(Visit, context);
    };
    const [first, second] = [await visit(1), await visit(2)];
    expect(first).not.toBe(second);
    expect(first.args[0]).toBe(second.args[0]);
  });

  it('include the enhancers of a controller, whose scope it takes', async () => {
    const Guard = service('Guard', [Reflector]);
    const ScopedGuard = service('ScopedGuard', [REQUEST]);
    const [Plain, Scoped] = [Guard, ScopedGuard].map((guard) => {
      @Controller()
      class Routes {
        @UseGuards(guard)
        list() {}
      }
      return Routes;
    });
    const module = await Test.createTestingModule({ controllers: [Plain, Scoped] }).compile();
    expect(module.get(Guard).args[0]).toBe(module.get(Reflector));
    expect(module.get(Plain)).toBeInstanceOf(Plain);
    expect(await module.resolve(Scoped)).not.toBe(await module.resolve(Scoped));
  });

  describe('reached through ModuleRef', () => {
    const Holder = service('Holder', [ModuleRef]);
    const Scoped = service('Scoped', [REQUEST], { scope: Scope.REQUEST });
    const reference = async () => {
      const Other = moduleOf('Other', { providers: [{ provide: 'far', useValue: 2 }] });
      const module = await Test.createTestingModule({
        imports: [Other],
        providers: [Holder, Scoped, { provide: 'near', useValue: 1 }],
      }).compile();
      return [module.get(Holder).args[0], module];
    };

    it('are looked up strictly by default, with the errors of Nest', async () => {
      const [ref] = await reference();
      expect(ref).toBeInstanceOf(ModuleRef);
      expect([ref.get('near'), ref.get('far', { strict: false })]).toEqual([1, 2]);
      expect(() => ref.get('far')).toThrow(UnknownElementException);
      expect(() => ref.get(Scoped)).toThrow('Scoped is marked as a scoped provider');
    });

    it("are the last module's when the ModuleRef is fetched from the testing module", async () => {
      const Inner = moduleOf('Inner', { providers: [Holder], exports: [ModuleRef] });
      const module = await Test.createTestingModule({ imports: [Inner] }).compile();
      expect(module.get(ModuleRef) === module.get(Holder).args[0]).toBe(true);
    });

    it('mean the same under a context id as on the module', async () => {
      const [ref, module] = await reference();
      const context = ContextIdFactory.create();
      ref.registerRequestByContextId('request', context);
      expect(await ref.resolve(Scoped, context)).toBe(await module.resolve(Scoped, context));
      expect((await ref.resolve(Scoped, context)).args).toEqual(['request']);
      expect([ref.introspect(Scoped), ref.introspect(Holder)]).toEqual([
        { scope: Scope.REQUEST },
        { scope: Scope.DEFAULT },
      ]);
    });

    it('are injected into a class that create() builds', async () => {
      const [ref] = await reference();
      expect((await ref.create(service('Guest', ['near']))).args).toEqual([1]);
      const error = await ref.create(service('Guest', ['near', 'absent'])).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(UnknownDependenciesException);
      expect(error.message).toContain("Nest can't resolve dependencies of the Guest (near, ?)");
    });
  });

  it('log through the logger that was set', async () => {
    const lines: string[] = [];
    const logger = { log: (line) => lines.push(line), warn() {}, error() {} };
    await Test.createTestingModule({ providers: [{ provide: 'x', useFactory: () => new Logger('X').log('built') }] })
      .setLogger(logger)
      .compile();
    expect(lines).toEqual(['built', 'RootTestModule dependencies initialized']);
  });

  itSince(12)('pass through the instrument option', async () => {
    const Real = service('Real');
    const instanceDecorator = (instance) => (instance instanceof Real ? { wrapped: instance } : instance);
    const module = await Test.createTestingModule(
      { providers: [Real] },
      { instrument: { instanceDecorator } },
    ).compile();
    expect(module.get(Real)).toEqual({ wrapped: expect.any(Real) });
  });
});
