// Runs under Jest 29 and 30. The timeout is Jest's own, and its failure is taken off the test once it has been read.
import { Inject, TestBed } from 'nestbox';
import { firstValueFrom, map, of, switchMap, take } from 'rxjs';

class Rates {
  constructor(@Inject('HttpService') readonly http: any) {}
}

function takeFailures(): string[] {
  const key = Object.getOwnPropertySymbols(globalThis).find(({ description }) => description === 'JEST_STATE_SYMBOL');
  return globalThis[key!].currentlyRunningTest.errors.splice(0).map(([thrown]) => String(thrown));
}

describe('a test that times out', () => {
  let expected: RegExp;
  afterEach(() => expect(takeFailures()).toEqual([expect.stringMatching(expected)]));

  it.each([
    ['directly', (http) => http.get('/rates')],
    ['through a pipe', (http) => http.get('/rates').pipe(map(String))],
    ['inside a real observable', (http) => of(1).pipe(switchMap(() => http.get('/rates')))],
  ])(
    'names the call whose observable it waits for %s',
    async (_, observe) => {
      expected =
        /^Exceeded timeout[^]*nothing has stubbed HttpService.get\('\/rates'\), so.*\nFix: stub it with HttpService.get.mockReturnValue\(of\(…\)\)\.$/;
      await firstValueFrom(observe(TestBed.create(Rates, { unstubbed: 'mock' }).compile().unit.http));
    },
    20,
  );

  it('does not name a subscription that has ended', async () => {
    expected = /^Exceeded timeout(?![^]*nestbox)/;
    const { http } = TestBed.create(Rates, { unstubbed: 'mock' }).compile().unit;
    of(1)
      .pipe(
        switchMap(() => http.get('/rates')),
        take(1),
      )
      .subscribe()
      .unsubscribe();
    await new Promise(() => {});
  }, 20);
});

it('a subscription that nothing waits for is no failure', () => {
  const { http } = TestBed.create(Rates, { unstubbed: 'mock' }).compile().unit;
  void firstValueFrom(http.get('/rates'));
  expect(takeFailures()).toEqual([]);
});
