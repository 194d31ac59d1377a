// verify(), the order of stubs, and the spies of scoped providers, under each runner.
import { Inject, Scope } from 'nestbox';

class Jwt {
  get secret() {
    return 'real';
  }
}
class Auth {
  constructor(@Inject(Jwt) readonly jwt: any) {}
  allows(token: string) {
    try {
      return this.jwt.verify(token);
    } catch {
      return false;
    }
  }
}

export function verifyCases({ Test, TestBed, describe, it, expect, mocks }) {
  const builder = (unstubbed?) => Test.createTestingModule({ providers: [Auth] }, { unstubbed }).useMocker();
  const FRONTS = {
    module: async (unstubbed?) => {
      const module = await builder(unstubbed).compile();
      return { auth: module.get(Auth), jwt: module.getMock(Jwt), verify: () => module.verify() };
    },
    unitRef: async (unstubbed?) => {
      const { unit, unitRef } = await TestBed.solitary(Auth, { unstubbed }).compile();
      return { auth: unit, jwt: unitRef.get(Jwt), verify: () => unitRef.verify() };
    },
  };

  describe.each(Object.keys(FRONTS))('%s.verify()', (front) => {
    it('reports each unstubbed call and getter that was caught, once', async () => {
      const { auth, jwt, verify } = await FRONTS[front]('throw');
      verify();
      expect([auth.allows('t'), auth.allows('t')]).toEqual([false, false]);
      expect(() => jwt.secret).toThrow();
      expect(verify).toThrow(
        /^verify\(\) found 2 problems\n\n1\) Jwt.verify\('t'\) was called[^]*2\) Jwt.secret was read/,
      );
      expect(verify).toThrow(expect.objectContaining({ code: 'NOT_VERIFIED' }));
    });

    it('forgets a call only when it has been reported, and the mocks are cleared after that', async () => {
      const { auth, verify } = await FRONTS[front]('throw');
      auth.allows('first');
      mocks.resetAllMocks();
      expect(verify).toThrow('first');
      auth.allows('second');
      mocks.clearAllMocks();
      expect(verify).toThrow(/1 problem\n\n1\) Jwt.verify\('second'\)/);
      mocks.clearAllMocks();
      expect(verify).not.toThrow();
    });

    it('reports a calledWith that no call met, with the calls that were made', async () => {
      const { auth, jwt, verify } = await FRONTS[front]();
      jwt.verify.calledWith('good').mockReturnValue(true);
      expect(verify).toThrow('Jwt.verify was never called.');
      auth.allows('Bearer good');
      expect(verify).toThrow(
        "1) Jwt.verify('good') was stubbed with calledWith(), and no call had these arguments.\n" +
          "   The calls were:\n     Jwt.verify('Bearer good')\n   Fix:",
      );
      auth.allows('good');
      mocks.clearAllMocks();
      expect(verify).not.toThrow();
    });

    it('passes a stub that a later one answers for, one that was reset, and a double that was printed', async () => {
      const { auth, jwt, verify } = await FRONTS[front]('throw');
      jwt.verify.calledWith(expect.any(String)).mockReturnValue(false);
      jwt.verify.calledWith('good').mockReturnValue(true);
      jwt.sign.calledWith(1).mockReturnValue('t');
      jwt.sign.mockReset();
      expect(auth.allows('good')).toBe(true);
      expect(() => expect([jwt]).toEqual([1])).toThrow();
      expect(verify).not.toThrow();
    });
  });

  it("verify() sees the spec's own mock in each module that is given it, and no other module's doubles", async () => {
    const shared = builder('throw').overrideProvider(Jwt).useMock({ sign: mocks.fn() });
    const [first, second] = [await shared.compile(), await shared.compile()];
    first.get(Auth).allows('t');
    expect(() => second.verify()).not.toThrow();
    second.getMock(Jwt).sign.calledWith(1).mockReturnValue('t');
    expect(() => second.verify()).toThrow('Jwt.sign(1) was stubbed');
  });

  describe.each(['a default member', "the spec's own mock"])('%s', (kind) => {
    const member = async () => {
      const partial = kind === 'a default member' ? {} : { find: mocks.fn() };
      return (await builder('undefined').overrideProvider(Jwt).useMock(partial).compile()).getMock(Jwt).find;
    };

    it('gives the Once stubs for the same arguments in order, and then the lasting one', async () => {
      const find = await member();
      find.calledWith({ id: expect.any(Number) }).mockReturnValue('lasting');
      for (const n of [1, 2]) find.calledWith({ id: expect.any(Number) }).mockReturnValueOnce(n);
      find.calledWith({ id: 0 }).mockReturnValue('zero');
      expect([5, 0, 5, 5].map((id) => find({ id }))).toEqual([1, 'zero', 2, 'lasting']);
    });

    it('keeps the stubs of an earlier mockChain, until it is reset', async () => {
      const find = await member();
      find.mockChain('where').getMany.mockReturnValue([]);
      find.mockChain('limit').getCount.mockReturnValue(0);
      expect([find().limit().where().getMany(), find().where().getCount()]).toEqual([[], 0]);
      find.mockReset().mockChain('where');
      expect(find().where().getMany()).toBeUndefined();
    });
  });

  describe.each([Scope.REQUEST, Scope.TRANSIENT])('getMock() of a spied provider in scope %i', (scope) => {
    class Tenant {
      count = 0;
      next(step = 1) {
        return (this.count += step);
      }
    }
    const spied = (recipe: object = { useClass: Tenant }) =>
      Test.createTestingModule({ providers: [{ provide: Tenant, scope, ...recipe }] })
        .overrideProvider(Tenant)
        .useSpy();

    it.each([{ useClass: Tenant }, { useFactory: () => new Tenant() }])(
      'has the calls of all instances: %o',
      async (recipe) => {
        const module = await spied(recipe).compile();
        const all = module.getMock(Tenant);
        expect(all.next).not.toHaveBeenCalled();
        const [one, two] = [await module.resolve(Tenant), await module.resolve(Tenant)];
        two.next.mockReturnValueOnce('its own');
        expect([one.next(2), two.next(3), two.next(4), one.next(5)]).toEqual([2, 'its own', 4, 7]);
        expect(all.next.mock.calls).toEqual([[2], [3], [4], [5]]);
        expect(all.next.mock.results.map(({ value }) => value)).toEqual([2, 'its own', 4, 7]);
        expect(one.next).toHaveBeenCalledTimes(2);
        expect(all.nxet).toBeUndefined();
      },
    );

    it("records what one instance's stub throws, and spends no stub of all instances on that call", async () => {
      const module = await spied().compile();
      const [all, tenant] = [module.getMock(Tenant), await module.resolve(Tenant)];
      all.next.mockReturnValueOnce('shared');
      tenant.next.mockImplementationOnce(() => {
        throw new Error('its own');
      });
      expect(() => tenant.next()).toThrow('its own');
      expect(tenant.next()).toBe('shared');
      expect(all.next.mock.results.map(({ type }) => type)).toEqual(['throw', 'return']);
    });

    it('stubs the instances that are yet to be made, and is none itself', async () => {
      const module = await spied().compile();
      const all = module.getMock(Tenant);
      all.next.calledWith(9).mockReturnValue('nine');
      const tenant = await module.resolve(Tenant);
      expect([tenant.next(9), tenant.next()]).toEqual(['nine', 1]);
      expect(() => all.next()).toThrow('is no instance itself');
      expect(() => (all.count = 1)).toThrow('count cannot be set on it');
    });

    it('is refused if a later override has taken the spy away', async () => {
      const module = await spied()
        .overrideProvider(Tenant)
        .wrap((real) => real)
        .compile();
      expect(() => module.getMock(Tenant)).toThrow('has no single instance');
    });
  });
}
