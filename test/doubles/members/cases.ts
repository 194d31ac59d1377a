// The cases that must hold under Jest 29, Jest 30 and Vitest.
import { inspect } from 'node:util';
import { Inject, Module } from 'nestbox';

class Settings {
  get region() {
    return 'real';
  }
}
class Flags extends Settings {
  get maintenance() {
    return false;
  }
  get size() {
    return 0;
  }
  get length() {
    return 0;
  }
  get nodeType() {
    return 0;
  }
  get [Symbol.toStringTag]() {
    return 'Flags';
  }
  reload(..._args: unknown[]) {
    return 'real';
  }
}
class Door {
  constructor(@Inject(Flags) readonly flags: any) {}
}
@Module({ providers: [Flags], exports: [Flags] })
class FlagsModule {}

const messageOf = (work) => {
  try {
    work();
  } catch (error) {
    return error.message;
  }
  return 'no error';
};

export function memberCases({ Test, TestBed, describe, it, expect, mocks }) {
  const builder = (unstubbed?, imports = []) => Test.createTestingModule({ imports, providers: [Door] }, { unstubbed });
  const flagsOf = async (built) => (await built.compile()).get(Door).flags;
  const mocked = (partial, unstubbed?) => flagsOf(builder(unstubbed).overrideProvider(Flags).useMock(partial));
  const DOUBLES = {
    useMocker: (unstubbed) => flagsOf(builder(unstubbed).useMocker()),
    useMock: (unstubbed) => mocked({ other: 1 }, unstubbed),
    useMocks: (unstubbed) => flagsOf(builder(unstubbed, [FlagsModule]).overrideModule(FlagsModule).useMocks()),
    TestBed: (unstubbed) => TestBed.create(Door, { unstubbed }).compile().unit.flags,
  };
  const double = (unstubbed?) => DOUBLES.TestBed(unstubbed);

  describe.each(Object.keys(DOUBLES))('a getter of a double from %s', (way) => {
    it('follows `unstubbed`, also if it is inherited', async () => {
      const [deep, loose, strict] = await Promise.all(['mock', 'undefined', 'throw'].map(DOUBLES[way]));
      for (const key of ['maintenance', 'region']) {
        expect([mocks.isMockFunction(deep[key].any), loose[key]]).toEqual([true, undefined]);
        expect(() => strict[key]).toThrow(`Flags.${key} was read, and nothing has stubbed that getter.`);
      }
      expect(mocks.spyOn(deep, 'region') === deep.region).toBe(true);
    });

    it.each(['mock', 'undefined', 'throw'])('is stubbed by assignment or spyOn under %s', async (unstubbed) => {
      const flags = await DOUBLES[way](unstubbed);
      flags.region = 'eu';
      const spy = mocks.spyOn(flags, 'maintenance', 'get').mockReturnValue(false);
      expect([flags.region, flags.maintenance, spy.mock.calls.length]).toEqual(['eu', false, 1]);
      spy.mockRestore();
      expect(Reflect.ownKeys(flags)).not.toContain('maintenance');
      mocks.spyOn(flags, 'maintenance', 'get').mockReturnValue(true);
      expect(flags.maintenance).toBe(true);
    });

    it('is not read when the double is printed or compared', async () => {
      const [flags, log] = [await DOUBLES[way]('throw'), mocks.fn()];
      log(flags);
      expect(log).toHaveBeenCalledWith(flags);
      expect([inspect(flags, { getters: true, showHidden: true }), JSON.stringify(flags)].join()).not.toContain('real');
      const failures = [
        () => expect(flags).toBeNull(),
        () => expect(flags).toEqual({ maintenance: true }),
        () => expect({ maintenance: true }).toEqual(flags),
        () => expect({ maintenance: true }).toStrictEqual(flags),
        () => expect(flags).toMatchObject({ maintenance: true }),
        () => expect(log).toHaveBeenCalledWith(expect.objectContaining({ maintenance: true })),
        () => expect([flags]).toContainEqual(new Flags().reload),
        () => expect(log).toHaveBeenCalledWith({ maintenance: true }),
        () => expect(log).not.toHaveBeenCalled(),
      ];
      for (const failure of failures) expect(messageOf(failure)).toMatch(/^\W*(\d+m)?expect/);
    });
  });

  it('a double has the getters of the class that its token was to be built from', async () => {
    class Aliased {}
    const imports = [{ module: Aliased, providers: [{ provide: 'flags', useClass: Flags }], exports: ['flags'] }];
    const base = Test.createTestingModule({ imports }, { unstubbed: 'undefined' });
    for (const built of [base.clone().overrideProvider('flags').useMock(), base.overrideModule(Aliased).useMocks()])
      expect((await built.compile()).getMock('flags').maintenance).toBeUndefined();
  });

  describe('a partial', () => {
    it('keeps its getters live, at any depth, and they can still be stubbed', async () => {
      let on = false;
      const live = () => ({
        get on() {
          return on;
        },
        run() {},
      });
      const flags = await mocked(Object.assign(live(), { near: live(), far: { away: live() } }));
      const inBed = TestBed.create(Door).mock(Flags).using(live());
      const others = [inBed.compile().unit.flags, inBed.useMocker(() => ({})).compile().unit.flags];
      const guard = builder().useMocker().overrideGuard(Settings).useMock(live()).configureApp(Boolean);
      others.push((await guard.compile()).getMock(Settings));
      on = true;
      expect([flags, flags.near, flags.far.away, ...others].map((it) => it.on)).toEqual(Array(6).fill(true));
      flags.on = 'assigned';
      mocks.spyOn(flags.near, 'on', 'get').mockReturnValue('spied');
      expect([flags.on, flags.near.on]).toEqual(['assigned', 'spied']);
    });

    it('has a getter see a field as it was last changed', async () => {
      const partial = {
        count: 1,
        get twice() {
          return this.count * 2;
        },
      };
      const flags = await mocked(partial);
      partial.count = 2;
      expect(flags.twice).toBe(4);
      flags.count = 3;
      expect(flags.twice).toBe(6);
    });

    it('is filled in at any depth, frozen or not, and its data stays data', async () => {
      for (const seal of [(it) => it, Object.freeze]) {
        const limits = { rate: { max: 1 } };
        const partial = { limits, db: seal({ limits, client: seal({ user: seal({ count: () => 3 }) }) }) };
        const { db } = await mocked(partial, 'throw');
        expect([db.client.user.count(), db.limits === limits]).toEqual([3, true]);
        expect(db.client.user.count).toHaveBeenCalledTimes(1);
        expect(() => db.client.user.create()).toThrow('Flags.db.client.user.create()');
        expect(() => db.client.post.findMany()).toThrow('Flags.db.client.post.findMany()');
        expect(db).toEqual(partial.db);
      }
    });

    it('shares a deep object with the spec, also one that contains itself', async () => {
      const state: any = { calls: 0, hooks: { run() {} } };
      state.self = state;
      const flags = await mocked({ state });
      flags.state.calls++;
      state.hooks.run = () => 'later';
      expect([state.calls, flags.state.hooks.run(), flags.state.self === flags.state]).toEqual([1, 'later', true]);
    });

    it('may be an instance with private members, whose methods call each other through the double', async () => {
      class Base {
        #count = 2;
        get count() {
          return this.#count;
        }
        set count(count) {
          this.#count = count;
        }
        async add() {
          await null;
          return (this.#count += this.step());
        }
        reset() {
          this.#count = 0;
          return this;
        }
        step() {
          return 1;
        }
      }
      class Fake extends Base {
        add() {
          return super.add();
        }
      }
      const fake = new Fake();
      const counter = await mocked(fake);
      counter.count = 5;
      expect(await counter.add()).toBe(6);
      counter.step.mockReturnValue(10);
      expect([await counter.add(), counter.reset() === counter, counter.count]).toEqual([16, true, 0]);
      expect(counter.step).toHaveBeenCalledTimes(2);
      expect([Object.getPrototypeOf(fake) === Fake.prototype, fake.step()]).toEqual([true, 1]);
    });
  });

  const MEMBERS = {
    'a default member': async () => double('undefined'),
    "a partial's function": () => mocked({ reload() {} }),
    "the spec's own mock": () => mocked({ reload: mocks.fn() }),
    'an assigned mock': async () => Object.assign(double(), { reload: mocks.fn() }),
    'a stub()': async () =>
      TestBed.create(Door)
        .mock(Flags)
        .impl((stub) => ({ reload: stub() }))
        .compile().unit.flags,
  };

  describe.each(Object.keys(MEMBERS))('%s', (kind) => {
    const member = async () => (await MEMBERS[kind]()).reload;

    it('is named when a matcher fails, also after a reset, unless the spec names it', async () => {
      const reload = await member();
      mocks.resetAllMocks();
      expect(() => expect(reload).toHaveBeenCalled()).toThrow('Flags.reload');
      expect(() => expect(reload.mockName('mine')).toHaveBeenCalled()).toThrow('mine');
    });

    it('answers by arguments: the latest match wins, and other calls go on as before', async () => {
      const reload = await member();
      reload.mockReturnValue('before');
      reload.calledWith(expect.any(String)).mockReturnValue('any');
      const eu = reload.calledWith('eu').mockReturnValueOnce('once').mockReturnValueOnce(undefined);
      reload.calledWith('us');
      expect(['eu', 'eu', 'eu', 'us', 1].map((it) => reload(it))).toEqual(['once', undefined, 'any', 'any', 'before']);
      reload.mockReturnValue('after');
      expect([reload('us'), reload('us', undefined)]).toEqual(['any', 'after']);
      expect(reload).toHaveBeenCalledTimes(7);
      expect(eu).not.toHaveBeenCalledWith('us');
    });

    it('throws from an answer, which may call the member again', async () => {
      const reload = await member();
      reload.calledWith(1).mockImplementation(() => {
        throw new Error(`inner ${reload(2)}`);
      });
      expect(() => reload(1)).toThrow('inner undefined');
      expect([reload(3), reload.mock.results.filter(({ type }) => type === 'throw').length]).toEqual([undefined, 1]);
    });

    it('forgets its answers on a reset, and keeps them on a clear', async () => {
      const reload = await member();
      for (const reset of [() => reload.mockReset(), () => reload.mockRestore(), () => mocks.resetAllMocks()]) {
        reload.calledWith(1).mockReturnValue('one');
        mocks.clearAllMocks();
        expect([reload(1), reload(2)]).toEqual(['one', undefined]);
        reset();
        expect(reload(1)).toBeUndefined();
      }
    });

    it('stubs a chain of calls in one line', async () => {
      const reload = await member();
      reload.mockChain('where', 'limit').all.mockResolvedValue([1]);
      expect(reload).not.toHaveBeenCalled();
      expect(await reload().limit(2).where('a').where('b').all()).toEqual([1]);
    });
  });

  describe('calledWith', () => {
    it('compares as toHaveBeenCalledWith does', () => {
      const values = [1, '1', NaN, 0, -0, undefined, {}, { a: undefined }, { a: [1] }, [], [undefined], new Settings()];
      values.push(new Set([1]), new Set([2]), new Map([[1, 2]]), new Date(1), new Date(2), /a/, new Error('a'));
      const matchers = [expect.anything(), expect.objectContaining({ a: [1] }), { a: [expect.any(Number)] }];
      for (const expected of [...values, ...matchers]) {
        const { reload } = double('undefined');
        reload.calledWith(expected).mockReturnValue(true);
        for (const value of values) {
          const answer = reload.mockClear() && reload(value);
          expect(answer === true).toBe(messageOf(() => expect(reload).toHaveBeenCalledWith(expected)) === 'no error');
        }
      }
    });

    it('counts as no assertion, and leaves a queued stub to the other calls', () => {
      expect.assertions(1);
      const { reload } = double();
      reload.mockReturnValueOnce('queued');
      reload.calledWith(1).mockReturnValue('one');
      expect([reload(1), reload(2)]).toEqual(['one', 'queued']);
    });

    it('lets a spy call through for other arguments', async () => {
      const flags = await flagsOf(builder(undefined, [FlagsModule]).overrideProvider(Flags).useSpy());
      flags.reload.calledWith(1).mockReturnValue('one');
      expect([flags.reload(1), flags.reload(2), flags.reload.getMockName()]).toEqual(['one', 'real', 'Flags.reload']);
    });

    it("shows the stubbed arguments under 'throw', until a reset", () => {
      const { reload } = double('throw');
      reload.calledWith('eu', expect.any(Number)).mockReturnValue(1);
      reload.calledWith({ id: 1 }).mockReturnValue(2);
      expect(() => reload('us', 3)).toThrow(
        "calledWith() has stubs for:\n  Flags.reload('eu', Any<Number>)\n  Flags.reload({ id: 1 })\nFix:",
      );
      mocks.resetAllMocks();
      expect(messageOf(() => reload('eu', 3))).toMatch(/nothing has stubbed it.\nFix:/);
    });
  });

  it("a chain's other methods follow `unstubbed`, and a link must be a name", () => {
    const { reload } = double('throw');
    reload.mockChain('where');
    expect(() => reload().where().count()).toThrow('Flags.reload().count() was called');
    expect(() => reload.mockChain({ where: 1 })).toThrow('mockChain() takes the names of methods');
  });

  it('a name does not reach a snapshot', () => {
    // Vitest 3 prints the name that it gives to every mock function.
    const unnamed = mocks.fn().getMockName() === 'spy' ? '[MockFunction spy]' : '[MockFunction]';
    for (const mock of [mocks.fn(), double().reload]) expect(mock).toMatchInlineSnapshot(unnamed);
  });

  describe('a runner whose parts cannot be told from the stack', () => {
    it('gets its own name for a mock, and no getter to spy on, where the stack cannot be read', () => {
      const flags = double('undefined');
      const capture = mocks.spyOn(Error, 'captureStackTrace').mockImplementation(() => {});
      const name = flags.reload.getMockName();
      const prototype = prototypeAfterLookUp(flags);
      capture.mockRestore();
      expect([name, 'maintenance' in prototype]).toEqual([mocks.fn().getMockName(), false]);
      expect([flags.reload.getMockName(), 'maintenance' in prototypeAfterLookUp(flags)]).toEqual([
        'Flags.reload',
        true,
      ]);
    });

    it('shows no getter to a matcher that searches under another name', () => {
      const flags = double('undefined');
      const owns = (object, key) =>
        object !== null && (Object.hasOwn(object, key) || owns(Object.getPrototypeOf(object), key));
      const containing = (members) => ({
        asymmetricMatch: (other) => Object.keys(members).every((key) => owns(other, key)),
      });
      const { objectContaining } = expect;
      expect.objectContaining = containing;
      const matches = expect.objectContaining({ maintenance: undefined }).asymmetricMatch(flags);
      expect.objectContaining = objectContaining;
      expect(matches).toBe(false);
    });

    /** As spyOn() begins. */
    function prototypeAfterLookUp(flags) {
      Object.getOwnPropertyDescriptor(flags, 'maintenance');
      return Object.getPrototypeOf(flags);
    }
  });

  describe('a model', () => {
    const mockedModule = async (name, providers) => {
      const type = { [name]: class {} }[name];
      const imports = [{ module: type, providers, exports: providers.map(({ provide }) => provide) }];
      const built = Test.createTestingModule({ imports }, { unstubbed: 'throw' });
      return built.overrideModule(type).useMocks().compile();
    };
    const made = (provide) => ({ provide, useFactory: () => null });

    it.each([
      ['MongooseModule', made('cats')],
      ['Database', { provide: 'cats', useValue: class {} }],
      ['SequelizeModule', made('CatRepository')],
    ])('from useMocks() can be constructed: %s %o', async (name, provider) => {
      const Cat = (await mockedModule(name, [provider])).getMock(provider.provide);
      Cat.prototype.save.mockReturnValue('saved');
      Cat.call.mockReturnValue('its own');
      expect([new Cat({ name: 'Tom' }).save(), Cat.call()]).toEqual(['saved', 'its own']);
      expect(Cat).toHaveBeenCalledWith({ name: 'Tom' });
      expect(() => Cat.find()).toThrow('.find() was called');
    });

    it.each(['CatRepository', 'LLM_MODEL', Symbol('CatModel')])('is not told by a name such as %s', async (token) => {
      const module = await mockedModule('TypeOrmModule', [made(token)]);
      expect(typeof module.getMock(token)).toBe('object');
    });

    class Model {
      static hydrate() {}
      static discriminator() {}
    }

    it.each([
      [Model, 'function'],
      [Function, 'function'],
      [Object, 'object'],
      [Settings, 'object'],
    ])('is told by the type of the parameter that injects it: %o', async (type, expected) => {
      class Cats {
        constructor(@Inject('cats') readonly model: any) {}
      }
      Reflect.defineMetadata('design:paramtypes', [type], Cats);
      const builder = Test.createTestingModule({ providers: [Cats] });
      for (const it of [builder.clone().useMocker(), builder.overrideProvider('cats').useMock()])
        expect(typeof (await it.compile()).get(Cats).model).toBe(expected);
    });

    it('can be constructed in TestBed too, also with statics given', () => {
      class Cats {
        constructor(@Inject('CatModel') readonly model: Model) {}
      }
      const bed = TestBed.create(Cats);
      const plain: any = bed.compile().unit.model;
      const partial = bed
        .mock('CatModel')
        .using({ count: () => 2 })
        .compile().unit.model;
      expect([new plain() instanceof plain, new partial() instanceof partial, partial.count()]).toEqual([
        true,
        true,
        2,
      ]);
    });
  });
}
