import { TestBed as JestTestBed } from 'nestbox';
import { Inject, Injectable, Test, TestBed } from 'nestbox/vitest';
import { describe, expect, it, vi } from 'vitest';
import { memberCases } from './members/cases';
import { partialCases } from './members/partial-cases';
import { verifyCases } from './members/verify-cases';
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
  const module = await Test.createTestingModule({ providers: [Account] }, { unstubbed: 'mock' })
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

it('a partial equals what it was given after the equality testers are reset, as between spec files', async () => {
  const bank = { retry: { delay() {} } };
  const copy = () => ({ ...TestBed.create(Account).mock('bank').using(bank).compile().unit.bank.retry });
  const earlier = copy();
  globalThis[Symbol.for('$$jest-matchers-object')].customEqualityTesters.length = 0;
  expect(earlier).not.toEqual(bank.retry);
  expect(copy()).toEqual(bank.retry);
});

it("the entry for Jest makes no doubles that Vitest's matchers would not know, and says what to use", () => {
  const compile = () => JestTestBed.create(Account).compile();
  expect(compile).toThrow(expect.objectContaining({ code: 'NO_DOUBLES' }));
  expect(compile).toThrow(/import from 'nestbox\/vitest'.*npm install --save-dev jest-mock/);
});

// Vitest 5 has vi.when().
const { when } = vi as any;

describe.runIf(when)('the calls that vi.when() does not match', () => {
  const builder = () => Test.createTestingModule({ providers: [Account] }, { unstubbed: 'throw' }).useMocker();

  it("still throw under 'throw', also once it is disposed of", async () => {
    const { rate } = (await builder().compile()).getMock('bank');
    const stubs = when(rate).calledWith('EUR').thenReturn(2);
    expect(rate('EUR')).toBe(2);
    expect(() => rate('USD')).toThrow("bank.rate('USD') was called");
    stubs[Symbol.dispose]();
    expect(() => rate('EUR')).toThrow("bank.rate('EUR') was called");
  });

  it("still reach a partial's function and the real method, on their own object", async () => {
    const bank = {
      fee: 1,
      rate(this: { fee: number }) {
        return this.fee;
      },
      transfers: () => ({ send() {} }),
    };
    const module = await builder().overrideProvider('bank').useMock(bank).overrideProvider(Account).useSpy().compile();
    const [double, account] = [module.getMock('bank'), module.getMock(Account)];
    when(double.rate).calledWith('EUR').thenReturn(2);
    when(account.pay).calledWith(0).thenReturn(-1);
    expect([double.rate('EUR'), double.rate('USD'), account.pay(0), account.pay(3)]).toEqual([2, 1, -1, 7]);
  });

  it("go on beside calledWith on the spec's own mock", async () => {
    const built = builder()
      .overrideProvider('bank')
      .useMock({ rate: vi.fn(() => 0) });
    const { rate } = (await built.compile()).getMock('bank');
    rate.calledWith('EUR').mockReturnValue(2);
    when(rate).calledWith('USD').thenReturn(3);
    expect([rate('EUR'), rate('USD'), rate('GBP')]).toEqual([2, 3, 0]);
  });
});

describe('a test that times out', () => {
  let messages: string[] = [];
  // The hooks for a failure run last first, so this one sees what nestbox has added.
  it.fails('waits for an observable that nobody stubbed', { timeout: 20 }, async ({ onTestFailed }) => {
    onTestFailed(({ task }) => {
      messages = task.result!.errors!.map(({ message }) => message);
    });
    const { bank } = TestBed.create(Account, { unstubbed: 'mock' }).compile().unit;
    await new Promise((next) => bank.get('/rates').pipe(Number).subscribe({ next }));
  });

  it('names that call', () => {
    expect(messages).toEqual([
      expect.stringMatching(/^Test timed out[^]*nothing has stubbed bank.get\('\/rates'\), so/),
    ]);
  });
});

for (const cases of [stubbingCases, memberCases, partialCases, verifyCases])
  cases({ Test, TestBed, describe, it, expect, mocks: vi });
