import { Controller, Get, Optional, Param, Scope, UseFilters, UseGuards, UseInterceptors } from '@nestjs/common';
import { REQUEST, Reflector } from '@nestjs/core';
import { major, moduleOf, onBoth, service } from './support';

onBoth('overrides', (Test, itSince) => {
  const Other = service('Other');
  const originals = {
    class: { useClass: Other },
    value: { useValue: 0 },
    factory: { useFactory: () => 0 },
    alias: { useExisting: 'extra' },
  };
  const Fake = service('Fake', ['extra']);
  const replacements = {
    value: (by) => by.useValue({ args: ['extra'] }),
    class: (by) => by.useClass(Fake),
    factory: (by) => by.useFactory({ factory: async (...args) => ({ args }), inject: ['extra'] }),
  };

  for (const [from, original] of Object.entries(originals)) {
    for (const [to, replace] of Object.entries(replacements)) {
      // Older majors get a class or a factory wrong in the place of a value or an alias.
      itSince(['value', 'alias'].includes(from) && to !== 'value' ? 12 : 10)(
        `put a ${to} in the place of a ${from}, in a nested module`,
        async () => {
          const User = service('User', ['x']);
          const Inner = moduleOf('Inner', {
            providers: [User, { provide: 'x', ...original }, { provide: 'extra', useValue: 'extra' }],
          });
          const module = await replace(Test.createTestingModule({ imports: [Inner] }).overrideProvider('x')).compile();
          expect(module.get(User).args[0].args).toEqual(['extra']);
        },
      );
    }
  }

  it('spare the original its missing dependencies and its scope', async () => {
    const Broken = service('Broken', ['absent'], { scope: Scope.REQUEST });
    const module = await Test.createTestingModule({ providers: [Broken] })
      .overrideProvider(Broken)
      .useValue('fine')
      .compile();
    expect(module.get(Broken)).toBe('fine');
  });

  it('of a class with undefined leave it in place before Nest 12', async () => {
    const module = await Test.createTestingModule({ providers: [Other] })
      .overrideProvider(Other)
      .useValue(undefined)
      .compile();
    expect(module.get(Other)).toEqual(major < 12 ? expect.any(Other) : undefined);
  });

  it('leave an optional dependency undefined when the mocker throws', async () => {
    const User = service('User', ['optional']);
    Optional()(User, undefined, 0);
    const builder = Test.createTestingModule({ providers: [User] }).useMocker(() => {
      throw new Error('unmocked');
    });
    expect((await builder.compile()).get(User).args).toEqual([undefined]);
  });

  it('reach REQUEST and Reflector', async () => {
    const User = service('User', [REQUEST, Reflector]);
    const builder = Test.createTestingModule({ providers: [User] });
    const module = await builder
      .overrideProvider(REQUEST)
      .useValue('request')
      .overrideProvider(Reflector)
      .useValue('reflector')
      .compile();
    expect(module.get(User).args).toEqual(['request', 'reflector']);
  });

  it('replace enhancers of all four kinds', async () => {
    const [Guard, Interceptor, Filter, Pipe] = ['Guard', 'Interceptor', 'Filter', 'Pipe'].map((name) =>
      service(name, ['absent']),
    );
    @Controller()
    @UseGuards(Guard)
    class Routes {
      @Get()
      @UseInterceptors(Interceptor)
      @UseFilters(Filter)
      find(@Param('id', Pipe) _id) {}
    }
    const module = await Test.createTestingModule({ controllers: [Routes] })
      .overrideGuard(Guard)
      .useValue(1)
      .overrideInterceptor(Interceptor)
      .useFactory({ factory: () => 2 })
      .overrideFilter(Filter)
      .useClass(Other)
      .overridePipe(Pipe)
      .useValue(4)
      .compile();
    expect([Guard, Interceptor, Filter, Pipe].map((token) => module.get(token))).toEqual([1, 2, expect.any(Other), 4]);
  });

  it('replace a module without scanning it', async () => {
    const Real = moduleOf('Real', { imports: [undefined] });
    const Stub = moduleOf('Stub', { providers: [{ provide: 'x', useValue: 'stub' }], exports: ['x'] });
    const User = service('User', ['x']);
    const Host = moduleOf('Host', { imports: [Real], providers: [User] });
    const module = await Test.createTestingModule({ imports: [Host] })
      .overrideModule(Real)
      .useModule(Stub)
      .compile();
    expect(module.get(User).args).toEqual(['stub']);
    expect(module.select(Real).get('x', { strict: true })).toBe('stub');
  });

  it('leave the rest to a mocker, optional dependencies included', async () => {
    const User = service('User', [Other, 'optional', 'declined']);
    for (const index of [1, 2]) Optional()(User, undefined, index);
    const mocker = (token) => (token === 'declined' ? undefined : { token });
    const module = await Test.createTestingModule({ providers: [User] })
      .useMocker(mocker)
      .compile();
    expect(module.get(User).args).toEqual([{ token: Other }, { token: 'optional' }, undefined]);
    expect(module.get(Other)).toBe(module.get(User).args[0]);
  });

  itSince(11)('let a mocker decline for a request-scoped provider until that is resolved', async () => {
    const Scoped = service('Scoped', ['absent'], { scope: Scope.REQUEST });
    const module = await Test.createTestingModule({ providers: [Scoped] })
      .useMocker(() => undefined)
      .compile();
    await expect(module.resolve(Scoped)).rejects.toThrow('absent');
  });
});
