import { TestBed as AutomockTestBed } from '@automock/jest';
import { TestBed as NestboxTestBed } from 'nestbox';
import { Audit, CLOCK, Checkout, Payments, Prices, Rates } from './shop';

describe.each<[string, any]>([
  ['Automock', AutomockTestBed],
  ['nestbox', NestboxTestBed],
])('TestBed.create of %s', (_, TestBed) => {
  it('compiles at once, with doubles for parameters and properties', async () => {
    const { unit, unitRef } = TestBed.create(Checkout).compile();
    unitRef.get(Prices).gross.mockReturnValue(121);
    unitRef.get(Payments).charge.mockResolvedValue('receipt');

    expect(await unit.pay(100)).toBe('receipt');
    expect(unitRef.get(Payments).charge).toHaveBeenCalledWith(121);
    expect(unitRef.get(Audit).record).toHaveBeenCalledWith('receipt');
  });

  it('takes a partial from using(), and mocks the other methods', () => {
    const { unit, unitRef } = TestBed.create(Checkout)
      .mock(CLOCK)
      .using({ zone: 'UTC', now: jest.fn().mockReturnValue(5) })
      .compile();
    unit.clock.stop();

    expect([unit.clock.zone, unit.clock.now()]).toEqual(['UTC', 5]);
    expect(unitRef.get(CLOCK).now).toHaveBeenCalledTimes(1);
    expect(unitRef.get(CLOCK).stop).toHaveBeenCalledTimes(1);
  });

  it('injects primitives and arrays as constants', () => {
    const builder = TestBed.create(Checkout).mock('LOCALE').using('nl').mock('CURRENCIES').using(['EUR']);
    const { unit, unitRef } = builder.compile();

    expect([unit.locale, unit.currencies, unitRef.get('LOCALE')]).toEqual(['nl', ['EUR'], 'nl']);
  });

  it('refuses to get what the unit does not depend on', () => {
    expect(() => TestBed.create(Checkout).compile().unitRef.get(Rates)).toThrow('Rates');
  });
});
