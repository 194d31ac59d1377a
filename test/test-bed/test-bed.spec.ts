import { Reflector } from '@nestjs/core';
import { Inject, Injectable, Scope, TestBed, UseGuards, forwardRef } from 'nestbox';
import sinon from 'sinon';
import { failure, service } from '../support';

class Repository {
  find(_id: number): unknown {
    return 'real';
  }
}
@Injectable()
class Pricing {
  constructor(readonly repository: Repository) {}
}
@Injectable({ scope: Scope.REQUEST })
@UseGuards(service('Guard', ['absent']))
class Checkout {
  @Inject('LIMIT') limit;
  constructor(
    readonly pricing: Pricing,
    readonly reflector: Reflector,
    @Inject('PAYMENTS') readonly payments,
  ) {}
}

it('makes a double of every dependency, whatever the scope and enhancers of the unit', async () => {
  const { unit, unitRef } = await TestBed.solitary(Checkout).compile();
  const pairs = [
    [unit.pricing, Pricing],
    [unit.reflector, Reflector],
    [unit.payments, 'PAYMENTS'],
    [unit.limit, 'LIMIT'],
  ];
  expect(pairs.map(([double, token]) => double === unitRef.get(token) && jest.isMockFunction(double.get))).toEqual([
    true,
    true,
    true,
    true,
  ]);
});

it('takes a partial from impl(), and a final value untouched', async () => {
  const promise = Promise.resolve(1);
  const { unit, unitRef } = await TestBed.solitary(Checkout)
    .mock('PAYMENTS')
    .impl((stub) => ({ charge: stub().mockResolvedValue('paid') }))
    .mock('LIMIT')
    .final(promise)
    .compile();
  expect(await unit.payments.charge(5)).toBe('paid');
  expect(unitRef.get('PAYMENTS').charge).toHaveBeenCalledWith(5);
  expect([unit.limit === promise, unitRef.get('LIMIT') === promise]).toEqual([true, true]);
});

it.each([0, '', false, null, [1], new Map(), new Date(0)])(
  "injects the constant %p at once in Automock's form",
  (constant) => {
    expect(TestBed.create(Checkout).mock('PAYMENTS').using(constant).compile().unit.payments).toBe(constant);
  },
);

it('exposes real collaborators, by class or by token, whose own dependencies are doubles', async () => {
  const Payments = service('Payments', [Repository]);
  const { unit, unitRef } = await TestBed.sociable(Checkout).expose(Pricing).expose('PAYMENTS', Payments).compile();
  expect([
    unit.pricing instanceof Pricing,
    unit.payments instanceof Payments,
    unitRef.get(Pricing) === unit.pricing,
  ]).toEqual([true, true, true]);
  expect([unit.pricing.repository, unit.payments.args[0]].map((double) => double === unitRef.get(Repository))).toEqual([
    true,
    true,
  ]);
});

it('builds both ends of a cycle, and keeps a unit that only uses a cycle whole', async () => {
  const Hen = service('Hen', [forwardRef(() => Egg)]);
  const Egg = service('Egg', [forwardRef(() => Hen)]);
  const { unit } = await TestBed.sociable(Hen).expose(Egg).expose(Hen).compile();
  expect(unit.args[0].args[0]).toBe(unit);
  const farm = (
    await TestBed.sociable<any>(service('Farm', [Hen]))
      .expose(Hen)
      .expose(Egg)
      .compile()
  ).unit;
  expect(farm.args[0].args[0].args[0]).toBe(farm.args[0]);
});

it('takes doubles from another mocker', async () => {
  const { unit } = await TestBed.solitary(Pricing)
    .useMocker((token: any) => sinon.createStubInstance(token))
    .compile();
  unit.repository.find(1);
  expect((unit.repository.find as sinon.SinonStub).args).toEqual([[1]]);
});

it("lists the unit's dependencies for an unknown identifier", async () => {
  const { unitRef } = await TestBed.solitary(Checkout).compile();
  expect((await failure(() => unitRef.get(Repository))).message).toBe(
    'Repository is not a dependency of Checkout.\nIts dependencies are: Pricing, Reflector, "PAYMENTS", "LIMIT".',
  );
});

it('warns of a mock or an expose that matches nothing', async () => {
  const env = jest.replaceProperty(process, 'env', { NESTBOX_WARNINGS: 'error' });
  const error = await failure(TestBed.sociable(Checkout).mock('OTHER').final(1).expose(Repository).compile());
  env.restore();
  expect(error.problems).toMatchObject([
    { code: 'UNUSED_OVERRIDE', message: expect.stringContaining('mock("OTHER") matches nothing') },
    { code: 'UNUSED_OVERRIDE', message: expect.stringContaining('expose(Repository) matches nothing') },
  ]);
});
