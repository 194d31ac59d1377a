import { Test, type TestingModule } from 'nestbox';
import { Prices } from '../src/orders/prices';

describe('a plain service', () => {
  let prices: Prices;

  beforeEach(async () => {
    const module: TestingModule = await Test.createTestingModule({ providers: [Prices] }).compile();
    prices = module.get(Prices);
  });

  it('takes a tenth off from ten items on', () => {
    expect([prices.total('tea', 9), prices.total('tea', 10)]).toEqual([3600, 3600]);
  });

  it('refuses an unknown product', () => {
    expect(() => prices.total('coffee', 1)).toThrow('We do not sell coffee');
  });
});
