import 'reflect-metadata';
import { TestBed as SuitesTestBed } from '@suites/unit';
import * as inversify6 from 'inversify';
import * as inversify7 from 'inversify7';
import * as inversify8 from 'inversify8';
import { TestBed as NestboxTestBed } from 'nestbox';

// Suites takes the first adapter that is installed, which here is Nest's.
jest.mock('@suites/di.nestjs', () => jest.requireActual('@suites/di.inversify'));

const STORE = Symbol('store');

class Clock {}

/** Doubles answer every matcher's probing, so they are compared by identity alone. */
function expectSame(actual: unknown[], expected: unknown[]) {
  expect(actual.map((value, index) => value !== undefined && value === expected[index])).toEqual(
    expected.map(() => true),
  );
}

describe.each<[string, any, any]>([
  ['Inversify 6 on Suites', inversify6, SuitesTestBed],
  ['Inversify 6 on nestbox', inversify6, NestboxTestBed],
  ['Inversify 7 on nestbox', inversify7, NestboxTestBed],
  ['Inversify 8 on nestbox', inversify8, NestboxTestBed],
])('%s', (_, { injectable, inject, named, tagged, LazyServiceIdentifier }, TestBed) => {
  it('injects parameters by type, string and symbol', async () => {
    @injectable()
    class Unit {
      constructor(
        readonly clock: Clock,
        @inject('mailer') readonly mailer: any,
        @inject(STORE) readonly store: any,
      ) {}
    }
    const { unit, unitRef } = await TestBed.solitary(Unit).compile();

    expectSame([unit.clock, unit.mailer, unit.store], [unitRef.get(Clock), unitRef.get('mailer'), unitRef.get(STORE)]);
  });

  it('injects properties', async () => {
    @injectable()
    class Unit {
      @inject(Clock) clock: Clock;
      @inject(STORE) store: any;
    }
    const { unit, unitRef } = await TestBed.solitary(Unit).compile();

    expectSame([unit.clock, unit.store], [unitRef.get(Clock), unitRef.get(STORE)]);
  });

  it('unwraps a lazy identifier', async () => {
    @injectable()
    class Unit {
      constructor(@inject(new LazyServiceIdentifier(() => Later)) readonly later: any) {}
    }
    class Later {}
    const { unit, unitRef } = await TestBed.solitary(Unit).compile();

    expectSame([unit.later], [unitRef.get(Later)]);
  });

  it('finds and mocks a dependency by its name or tag', async () => {
    @injectable()
    class Unit {
      @inject('mailer') @tagged('region', 'eu') mailer: any;
      constructor(@inject(STORE) @named('primary') readonly store: any) {}
    }
    const { unit, unitRef } = await TestBed.solitary(Unit).mock(STORE, { named: 'primary' }).final('given').compile();

    expectSame([unit.store, unit.mailer], ['given', unitRef.get('mailer', { region: 'eu' })]);
  });
});

describe.each<[number, any]>([
  [6, inversify6],
  [7, inversify7],
  [8, inversify8],
])('what nestbox reads from Inversify %i', (_, inversify) => {
  const { injectable, inject, multiInject, named, optional, tagged, unmanaged, LazyServiceIdentifier } = inversify;
  // From 7 on, a class inherits injections only on request.
  const injectFromBase = inversify.injectFromBase ?? (() => () => {});
  const build = (type) => NestboxTestBed.create<any>(type).compile();

  @injectable()
  class Base {
    @inject('logger') logger: any;
    constructor(@inject(STORE) readonly store: any) {}
  }

  it('gives a subclass the parameters and properties of its parent', () => {
    @injectable()
    @injectFromBase({ extendConstructorArguments: true, extendProperties: true })
    class Unit extends Base {
      @inject(Clock) clock: Clock;
    }
    const { unit, unitRef } = build(Unit);

    expectSame([unit.store, unit.logger, unit.clock], [unitRef.get(STORE), unitRef.get('logger'), unitRef.get(Clock)]);
  });

  it("prefers a subclass's own constructor and properties", () => {
    @injectable()
    class Unit extends Base {
      @inject('audit') logger: any;
      constructor(readonly clock: Clock) {
        super('fixed');
      }
    }
    const { unit, unitRef } = build(Unit);

    expectSame([unit.clock, unit.logger, unit.store], [unitRef.get(Clock), unitRef.get('audit'), 'fixed']);
    expect(() => unitRef.get(STORE)).toThrow('not a dependency');
  });

  @injectable()
  class Host {
    @multiInject(new LazyServiceIdentifier(() => Clock)) clocks: Clock[];
    constructor(@multiInject('plugin') readonly plugins: any[]) {}
  }

  it('injects an array of one double for @multiInject', () => {
    const { unit, unitRef } = build(Host);

    expect([unit.plugins.length, unit.clocks.length]).toEqual([1, 1]);
    expect(jest.isMockFunction(unit.plugins[0].start)).toBe(true);
    expectSame([unit.plugins, unit.clocks], [unitRef.get('plugin'), unitRef.get(Clock)]);
  });

  it('takes an array for @multiInject as it is', () => {
    expect(NestboxTestBed.create(Host).mock('plugin').final(['a', 'b']).compile().unit.plugins).toEqual(['a', 'b']);
  });

  @injectable()
  class Replicator {
    constructor(
      @inject(STORE) @named('primary') readonly primary: any,
      @inject(STORE) @named('replica') readonly replica: any,
    ) {}
  }

  it('makes two doubles for one token under two names', async () => {
    const { unit, unitRef } = await NestboxTestBed.solitary(Replicator).compile();
    unit.primary.write();

    expect(unitRef.get(STORE, { named: 'primary' }).write).toHaveBeenCalledTimes(1);
    expect(unitRef.get(STORE, { named: 'replica' }).write).not.toHaveBeenCalled();
  });

  it('mocks one name and leaves the other', async () => {
    const { unit } = await NestboxTestBed.solitary(Replicator)
      .mock(STORE, { named: 'replica' })
      .final({ lag: 3 })
      .compile();

    expect([unit.replica.lag, jest.isMockFunction(unit.primary.lag)]).toEqual([3, true]);
  });

  it('tells dependencies apart by a tag', async () => {
    @injectable()
    class Unit {
      @inject(STORE) @tagged('region', 'us') us: any;
      constructor(@inject(STORE) @tagged('region', 'eu') readonly eu: any) {}
    }
    const { unit, unitRef } = await NestboxTestBed.solitary(Unit).compile();

    expectSame([unit.eu, unit.us], [unitRef.get(STORE, { region: 'eu' }), unitRef.get(STORE, { region: 'us' })]);
    expect(unit.eu === unit.us).toBe(false);
  });

  it('reads a custom tag beside a name', () => {
    const tier = Symbol('tier');
    const cold = tagged(tier, 'cold');
    @injectable()
    class Unit {
      constructor(
        @inject(STORE) @named('files') @cold readonly archive: any,
        @inject(STORE) @named('files') readonly current: any,
      ) {}
    }
    const { unit, unitRef } = build(Unit);

    expectSame(
      [unit.archive, unit.current],
      [unitRef.get(STORE, { [tier]: 'cold' }), unitRef.get(STORE, { named: 'files' })],
    );
    expect(unit.archive === unit.current).toBe(false);
  });

  it('takes the type of a named parameter that has no @inject', () => {
    @injectable()
    class Unit {
      constructor(@named('utc') readonly clock: Clock) {}
    }
    const { unit, unitRef } = build(Unit);

    expectSame([unit.clock], [unitRef.get(Clock, { named: 'utc' })]);
  });

  it('injects a double for an optional dependency, and finds a single name by its bare token', () => {
    @injectable()
    class Unit {
      constructor(@inject(STORE) @named('only') @optional() readonly store: any) {}
    }
    const { unit, unitRef } = build(Unit);

    expectSame([unit.store], [unitRef.get(STORE)]);
  });

  it('lets a spec set an @unmanaged parameter', () => {
    @injectable()
    class Unit {
      constructor(
        @unmanaged() readonly label: string,
        @inject(STORE) readonly store: any,
      ) {}
    }
    const { unit, unitRef } = NestboxTestBed.create(Unit).mock(String, { unmanaged: true }).final('given').compile();

    expectSame([unit.label, unit.store], ['given', unitRef.get(STORE)]);
  });

  it('lists the choices for an ambiguous token', () => {
    @injectable()
    class Unit {
      @inject(STORE) @named('primary') primary: any;
      @inject(STORE) @named('replica') replica: any;
    }
    const ambiguity = expect.objectContaining({
      code: 'AMBIGUOUS_TOKEN',
      message: expect.stringMatching(/named: 'primary'.*named: 'replica'/),
    });

    expect(() => build(Unit).unitRef.get(STORE)).toThrow(ambiguity);
    expect(() => NestboxTestBed.create(Unit).mock(STORE).final({}).compile()).toThrow(ambiguity);
  });

  it('builds an exposed class for a symbol', async () => {
    @injectable()
    class MemoryStore {
      @inject(Clock) clock: Clock;
    }
    const { unit, unitRef } = await NestboxTestBed.sociable(Base).expose(STORE, MemoryStore).compile();

    expect(unit.store).toBeInstanceOf(MemoryStore);
    expectSame([unit.store.clock], [unitRef.get(Clock)]);
  });
});

describe.each<[string, any]>([
  ['Suites', SuitesTestBed],
  ['nestbox', NestboxTestBed],
])('decorators that only Inversify 6 has, on %s', (_, TestBed) => {
  const { injectable, inject, targetName, createTaggedDecorator } = inversify6;

  it('finds dependencies by @targetName and by a decorator for custom tags', async () => {
    const encrypted = createTaggedDecorator({ key: 'encrypted', value: true });
    @injectable()
    class Unit {
      constructor(
        @inject(STORE) @targetName('cache') readonly cache: any,
        @inject('vault') @encrypted readonly vault: any,
      ) {}
    }
    const { unit, unitRef } = await TestBed.solitary(Unit).compile();

    expectSame(
      [unit.cache, unit.vault],
      [unitRef.get(STORE, { name: 'cache' }), unitRef.get('vault', { encrypted: true })],
    );
  });
});
