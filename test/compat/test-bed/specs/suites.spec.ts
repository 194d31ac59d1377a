import { TestBed as SuitesTestBed } from '@suites/unit';
import { TestBed as NestboxTestBed } from 'nestbox';
import { Audit, CLOCK, Checkout, ExpressCheckout, Payments, Prices, Rates, Tax } from './shop';

describe.each<[string, any]>([
  ['Suites', SuitesTestBed],
  ['nestbox', NestboxTestBed],
])('Nest classes on the TestBed of %s', (_, TestBed) => {
  it('builds the unit on doubles that can be stubbed afterwards', async () => {
    const { unit, unitRef } = await TestBed.solitary(Checkout).compile();
    unitRef.get(Prices).gross.mockReturnValue(121);
    unitRef.get(Payments).charge.mockResolvedValue('receipt');

    expect(await unit.pay(100)).toBe('receipt');
    expect(unitRef.get(Payments).charge).toHaveBeenCalledWith(121);
    expect(unitRef.get(Audit).record).toHaveBeenCalledWith('receipt');
  });

  describe.each([Checkout, ExpressCheckout])('in %p', (type) => {
    it.each([
      ['prices', Prices],
      ['payments', Payments],
      ['currencies', 'CURRENCIES'],
      ['clock', CLOCK],
      ['audit', Audit],
      ['locale', 'LOCALE'],
    ])('injects the double of %s', async (field, token) => {
      const { unit, unitRef } = await TestBed.solitary(type).compile();

      expect(unit[field] === unitRef.get(token)).toBe(true);
    });
  });

  it('takes stubs from impl(), and mocks the other methods', async () => {
    const { unit, unitRef } = await TestBed.solitary(Checkout)
      .mock(Payments)
      .impl((stub) => ({ charge: stub().mockResolvedValue('stubbed') }))
      .compile();
    unit.payments.refund();

    expect(await unit.pay(1)).toBe('stubbed');
    expect(unitRef.get(Payments).charge).toHaveBeenCalledTimes(1);
    expect(unitRef.get(Payments).refund).toHaveBeenCalledTimes(1);
  });

  it('keeps data, plain functions and nested stubs from impl()', async () => {
    const { unit, unitRef } = await TestBed.solitary(Checkout)
      .mock(CLOCK)
      .impl((stub) => ({ zone: 'UTC', now: () => 5, alarms: { set: stub().mockReturnValue('set') } }))
      .compile();

    expect([unit.clock.zone, unit.clock.now(), unit.clock.alarms.set(7)]).toEqual(['UTC', 5, 'set']);
    expect(unitRef.get(CLOCK).alarms.set).toHaveBeenCalledWith(7);
  });

  it('mocks at any depth', async () => {
    const { unit, unitRef } = await TestBed.solitary(Checkout).compile();
    unitRef.get(CLOCK).alarms.next.mockReturnValue(9);

    expect(unit.clock.alarms.next()).toBe(9);
  });

  it('injects final values', async () => {
    const { unit } = await TestBed.solitary(Checkout)
      .mock('CURRENCIES')
      .final(['EUR'])
      .mock('LOCALE')
      .final('nl')
      .mock(CLOCK)
      .final({ now: () => 5 })
      .compile();

    expect([unit.currencies, unit.locale, unit.clock.now()]).toEqual([['EUR'], 'nl', 5]);
    expect(jest.isMockFunction(unit.clock.now)).toBe(false);
  });

  it('gives each test bed its own doubles', async () => {
    const [first, second] = [await TestBed.solitary(Tax).compile(), await TestBed.solitary(Tax).compile()];
    first.unit.on(1);

    expect(first.unitRef.get(Rates).percentFor).toHaveBeenCalledTimes(1);
    expect(second.unitRef.get(Rates).percentFor).not.toHaveBeenCalled();
  });

  it('has its calls cleared by jest.clearAllMocks()', async () => {
    const { unit, unitRef } = await TestBed.solitary(Tax).compile();
    unit.on(1);
    jest.clearAllMocks();

    expect(unitRef.get(Rates).percentFor).not.toHaveBeenCalled();
  });

  it('refuses to get what the unit does not depend on', async () => {
    const { unitRef } = await TestBed.solitary(Checkout).compile();

    expect(() => unitRef.get(Rates)).toThrow('Rates');
  });

  it('builds an exposed collaborator on doubles of its own dependencies', async () => {
    const { unit, unitRef } = await TestBed.sociable(Checkout).expose(Prices).compile();
    unitRef.get(Tax).on.mockReturnValue(9);
    await unit.pay(100);

    expect(unitRef.get(Payments).charge).toHaveBeenCalledWith(109);
  });

  it('builds a chain of exposed collaborators down to a configured mock', async () => {
    const { unit, unitRef } = await TestBed.sociable(Checkout)
      .expose(Prices)
      .expose(Tax)
      .mock(Rates)
      .impl((stub) => ({ percentFor: stub().mockReturnValue(21) }))
      .compile();
    await unit.pay(100);

    expect(unitRef.get(Payments).charge).toHaveBeenCalledWith(121);
  });
});
