// The cases that must hold under both Jest and Vitest.
class Users {}
class Guard {}
class Admin {
  constructor(readonly users: any) {}
}

export function stubbingCases({ Test, TestBed, describe, it, expect, mocks }) {
  Reflect.defineMetadata('design:paramtypes', [Users], Admin);
  const double = (unstubbed) => TestBed.create(Admin, { unstubbed }).compile().unit.users;
  const builder = (unstubbed) => Test.createTestingModule({ providers: [Admin] }, { unstubbed });

  describe.each(['mock', 'undefined', 'throw'])('with unstubbed: %s', (unstubbed) => {
    const WAYS = {
      mockReturnValue: (owner, value) => owner.find.mockReturnValue(value),
      mockReturnValueOnce: (owner, value) => owner.find.mockReturnValueOnce(value),
      mockResolvedValueOnce: (owner, value) => owner.find.mockResolvedValueOnce(value),
      mockImplementationOnce: (owner, value) => owner.find.mockImplementationOnce(() => value),
      spyOn: (owner, value) => mocks.spyOn(owner, 'find').mockReturnValueOnce(value),
      assignment: (owner, value) => (owner.find = () => value),
      defineProperty: (owner, value) => owner.find && Object.defineProperty(owner, 'find', { value: () => value }),
    };
    it.each(Object.keys(WAYS))('%s is obeyed with any value, at any depth', async (way) => {
      for (const value of [undefined, null, false, 0, '', { id: 1 }]) {
        const users = double(unstubbed);
        for (const owner of [users, users.client.calls]) {
          WAYS[way](owner, value);
          expect(await owner.find()).toBe(value);
        }
      }
    });

    it('mockImplementation() without a function does nothing', () => {
      const users = double(unstubbed);
      users.find.mockImplementation();
      users.save.mockImplementationOnce();
      expect([users.find(), users.save()]).toEqual([undefined, undefined]);
    });

    it('a field may be set, also one that every function has', () => {
      const users = double(unstubbed);
      Object.assign(users.current, { name: 'Ada', length: 2, role: undefined });
      expect([users.current.name, users.current.length, users.current.role]).toEqual(['Ada', 2, undefined]);
    });

    it('a double can be awaited, and compared as an argument', async () => {
      const [users, log] = [double(unstubbed), mocks.fn()];
      log(await users);
      expect(log).toHaveBeenCalledWith(users);
    });

    it("hooks and a mocked guard's pass-through are no unstubbed calls", async () => {
      const providers = [Admin, { provide: 'APP_GUARD', useClass: Guard }];
      const module = await Test.createTestingModule({ providers }, { unstubbed })
        .useMocker()
        .overrideGuard(Guard)
        .useMock()
        .compile();
      mocks.resetAllMocks();
      expect(module.getMock(Guard).canActivate()).toBe(true);
      await (await module.init()).close();
      expect(module.getMock(Users).onModuleInit).toHaveBeenCalledTimes(1);
    });

    it('a model has statics, and its instances are doubles', async () => {
      const given = mocks.fn();
      const Model = (await builder(unstubbed).overrideProvider(Users).useMock(given).compile()).get(Admin).users;
      Model.findOne.mockReturnValue('found');
      Model.prototype.save.mockReturnValue('saved');
      const [tom, kit] = [new Model({ name: 'Tom' }), new Model()];
      kit.save.mockReturnValueOnce('its own');
      tom.age = 3;

      expect([Model.findOne(), tom.save(), kit.save(), tom.age]).toEqual(['found', 'saved', 'its own', 3]);
      expect([Model === given, tom instanceof Model, Model.mock.instances[0] === tom]).toEqual([true, true, true]);
      expect(Model).toHaveBeenCalledWith({ name: 'Tom' });
      expect([tom.save.mock.calls.length, Model.prototype.save.mock.calls.length]).toEqual([1, 1]);
      mocks.resetAllMocks();
      Model.prototype.save.mockReturnValue('again');
      expect(new Model().save()).toBe('again');
    });

    it("a model starts without an earlier compile's stubs", async () => {
      const shared = builder(unstubbed).overrideProvider(Users).useMock(mocks.fn());
      (await shared.compile()).getMock(Users).prototype.save.mockReturnValue('earlier');
      const Model = (await shared.compile()).getMock(Users);
      expect(Model.prototype.save.getMockImplementation()).toBeUndefined();
    });

    it('a member can be constructed too', () => {
      const { Model } = double(unstubbed);
      Model.prototype.save.mockReturnValue('saved');
      expect(new Model().save()).toBe('saved');
    });
  });

  describe('a call that nobody stubbed', () => {
    it("returns the same double each time under 'mock'", () => {
      const users = double('mock');
      users.find.mockReturnValueOnce(undefined);
      expect([users.find(), mocks.isMockFunction(users.find().where), users.find() === users.find()]).toEqual([
        undefined,
        true,
        true,
      ]);
    });

    it.each([undefined, 'undefined'])('returns undefined by default, at any depth: %s', (unstubbed) => {
      expect([double(unstubbed).isAdmin(), double(unstubbed).client.isAdmin()]).toEqual([undefined, undefined]);
    });

    it("throws under 'throw', also once its stubs are used up or reset", async () => {
      const users = (await builder('throw').useMocker().compile()).getMock(Users);
      users.table.find.mockReturnValueOnce(1);
      users.table.find();
      expect(() => users.table.find(7, { name: 'Ada' })).toThrow(
        "Users.table.find(7, { name: 'Ada' }) was called, and nothing has stubbed it.\n" +
          'Fix: stub it with module.getMock(Users).table.find.mockReturnValue(…). ' +
          'If a constructor makes the call, use overrideProvider(Users).useMock({ … }).',
      );
      users.save.mockReturnValue(1).mockReset();
      expect(() => users.save()).toThrow('Users.save() was called');
      expect(() => double('throw').find()).toThrow('unitRef.get(Users).find.mockReturnValue');
    });

    it("throws under 'throw' beside a partial's members, and on a model's instance", async () => {
      const mocked = async (partial) =>
        (await builder('throw').overrideProvider(Users).useMock(partial).compile()).get(Users);
      const [users, Model] = [await mocked({ table: { find: () => 1 } }), await mocked(mocks.fn())];
      expect(users.table.find()).toBe(1);
      expect(() => users.table.save()).toThrow('Users.table.save()');
      expect(() => new Model().save()).toThrow('getMock(Users).prototype.save.mockReturnValue');
    });

    it('refuses any other setting', () => {
      expect(() => builder('strict')).toThrow(
        'The option `unstubbed` takes mock, undefined or throw, but got "strict".',
      );
      expect(() => TestBed.solitary(Admin, { unstubed: 'throw' })).toThrow('"unstubed"');
    });
  });
}
