import { Inject, Injectable, Test, TestBed } from 'nestbox/vitest';
import { describe, expect, it, vi } from 'vitest';
import { memberCases } from './members/cases';
import { stubbingCases } from './stubbing';

@Injectable()
class Account {
  #balance = 10;
  constructor(@Inject('bank') readonly bank) {}
  pay(amount: number) {
    this.bank.transfers().send(amount);
    return (this.#balance -= amount);
  }
}

it("makes default doubles and spies of Vitest's", async () => {
  const module = await Test.createTestingModule({ providers: [Account] })
    .useMocker()
    .overrideProvider(Account)
    .useSpy()
    .compile();
  vi.resetAllMocks();
  expect(module.get(Account).pay(3)).toBe(7);
  expect(module.getMock(Account).pay).toHaveBeenCalledWith(3);
  expect(module.getMock('bank').transfers().send).toHaveBeenCalledWith(3);
});

it('takes partials, in a module and in TestBed', async () => {
  const send = vi.fn();
  const module = await Test.createTestingModule({ providers: [Account] })
    .overrideProvider('bank')
    .useMock({ transfers: () => ({ send }) })
    .compile();
  module.get(Account).pay(1);
  const { unit, unitRef } = TestBed.create(Account)
    .mock('bank')
    .impl((stub) => ({ transfers: stub().mockReturnValue({ send }) }))
    .compile();
  unit.pay(2);
  expect(send.mock.calls).toEqual([[1], [2]]);
  expect(unitRef.get('bank').transfers).toHaveBeenCalledOnce();
});

stubbingCases({ Test, TestBed, describe, it, expect, mocks: vi });
memberCases({ Test, TestBed, describe, it, expect, mocks: vi });
