import { Controller, Global, Scope } from '@nestjs/common';
import { major, moduleOf, onBoth, service } from './support';

const HOOKS = [
  'onModuleInit',
  'onApplicationBootstrap',
  'onModuleDestroy',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
];

onBoth('lifecycle hooks', (Test, itSince) => {
  let calls: string[];
  beforeEach(() => {
    calls = [];
  });
  const hooked = (type, hooks = ['onModuleInit', 'onModuleDestroy']) => {
    for (const hook of hooks) {
      type.prototype[hook] = async (...args) => {
        await null;
        calls.push([type.name, hook, ...args.filter(Boolean)].join(' '));
      };
    }
    return type;
  };

  it('run in five phases, the last two with the signal', async () => {
    const module = await Test.createTestingModule({ providers: [hooked(service('A'), HOOKS)] }).compile();
    expect(calls).toEqual([]);
    await module.init();
    await module.init();
    await module.close('SIGTERM');
    expect(calls).toEqual(HOOKS.map((hook, index) => `A ${hook}${index > 2 ? ' SIGTERM' : ''}`));
  });

  // The order is that of the installed release, which random-applications.spec.ts compares.
  (major >= 12 ? it : it.skip)(
    'start global and deep modules first, dependencies before consumers, and stop in reverse',
    async () => {
      const Low = hooked(service('Low'));
      const Routes = hooked(service('Routes', [Low]));
      Controller()(Routes);
      const Deep = hooked(
        moduleOf('Deep', { controllers: [Routes], providers: [hooked(service('High', [Low])), Low] }),
      );
      const Everywhere = hooked(moduleOf('Everywhere'));
      Global()(Everywhere);
      const module = await Test.createTestingModule({
        imports: [hooked(moduleOf('Shallow', { imports: [Deep] })), Everywhere],
      }).compile();
      await module.init();
      await module.close();
      expect(calls.map((call) => call.split(' ')[0]).join(' ')).toBe(
        'Everywhere Low Routes High Deep Shallow Shallow Routes High Low Deep Everywhere',
      );
    },
  );

  itSince(12)('keep the first place of a provider that is listed twice', async () => {
    const [A, B] = [hooked(service('A')), hooked(service('B'))];
    await (await Test.createTestingModule({ providers: [A, B, A] }).compile()).init();
    expect(calls).toEqual(['A onModuleInit', 'B onModuleInit']);
  });

  it('reach each transient instance of a singleton, and neither aliases nor request scope', async () => {
    const Transient = hooked(service('Transient', [], { scope: Scope.TRANSIENT }));
    const Scoped = hooked(service('Scoped', [], { scope: Scope.REQUEST }));
    const A = hooked(service('A', [Transient]));
    const providers = [Transient, Scoped, A, service('B', [Transient]), { provide: 'alias', useExisting: A }];
    const module = await Test.createTestingModule({ providers }).compile();
    await module.resolve(Scoped);
    await module.init();
    expect(calls.sort()).toEqual(['A onModuleInit', 'Transient onModuleInit', 'Transient onModuleInit']);
  });

  it('make init() reject with what a starting hook throws, each time', async () => {
    const error = new Error('no');
    const module = await Test.createTestingModule({
      providers: [{ provide: 'x', useValue: { onModuleInit: () => Promise.reject(error) } }],
    }).compile();
    await expect(module.init()).rejects.toBe(error);
    await expect(module.init()).rejects.toBe(error);
  });

  it('finish starting before close() stops them', async () => {
    const module = await Test.createTestingModule({ providers: [hooked(service('A'), HOOKS.slice(0, 3))] }).compile();
    await Promise.all([module.init(), module.close()]);
    expect(calls).toEqual(HOOKS.slice(0, 3).map((hook) => `A ${hook}`));
  });

  it('leave no signal listener after close()', async () => {
    const before = process.listenerCount('SIGUSR2');
    const module = await Test.createTestingModule({}).compile();
    module.enableShutdownHooks(['SIGUSR2']);
    expect(process.listenerCount('SIGUSR2')).toBe(before + 1);
    await module.close();
    expect(process.listenerCount('SIGUSR2')).toBe(before);
  });
});
