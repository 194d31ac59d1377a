import { TestBed as Automock } from '@automock/jest';
import { TestBed as Suites } from '@suites/unit';
import { TestBed } from 'nestbox';
import { Audit, Checkout, Payments, Prices } from './shop';

describe.each<[string, () => any]>([
  ['Suites', () => Suites.solitary(Checkout)],
  ['Automock', () => Automock.create(Checkout)],
  ["nestbox's solitary", () => TestBed.solitary(Checkout)],
  ["nestbox's create", () => TestBed.create(Checkout)],
])('a call that nobody stubbed, on %s', (_, bed) => {
  it('gives undefined to the unit, and is recorded', async () => {
    const { unit, unitRef } = await bed().compile();

    expect(await unit.pay(100)).toBeUndefined();
    expect(unitRef.get(Payments).charge).toHaveBeenCalledWith(undefined);
    expect(unitRef.get(Audit).record).toHaveReturnedWith(undefined);
  });

  it('gives undefined once its stubs are used up or reset', async () => {
    const { gross } = (await bed().compile()).unitRef.get(Prices);
    gross.mockReturnValueOnce(1);
    expect([gross(), gross()]).toEqual([1, undefined]);
    gross.mockReturnValue(2);
    jest.resetAllMocks();
    expect(gross()).toBeUndefined();
  });

  it("gives undefined beside a partial's members", async () => {
    const mock = bed().mock(Payments);
    const charge = jest.fn().mockReturnValue('paid');
    const { unit } = await (mock.impl ? mock.impl(() => ({ charge })) : mock.using({ charge })).compile();

    expect([unit.payments.charge(), unit.payments.refund()]).toEqual(['paid', undefined]);
  });
});
