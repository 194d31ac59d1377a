import { EVERY_JEST, JEST_30, VITESTS, VITEST_4 } from '../../harness/targets.mjs';
import { Suite } from '../../harness/suite.mjs';

const AUTO_CLOSE = { autoClose: true };

describe.each([JEST_30, VITEST_4])('$name', (target) => {
  it('runs no closing hook unasked', async () => {
    const { plain, ours } = await new Suite(target, 'closing').compare();
    expect([plain.log, ours.log]).toEqual([['by the spec', 'afterAll'], plain.log]);
  });

  it("fails the file with a closing hook's error", async () => {
    const { status, printed } = await new Suite(target, 'closing').configure({}, AUTO_CLOSE).run({ args: ['throws'] });
    expect([status, printed]).toEqual([1, expect.stringMatching(/autoClose could not close.*no client/)]);
  });
});

it('fails the file for a hook that never ends, and closes the other modules', async () => {
  const { status, printed, log } = await new Suite(JEST_30, 'closing')
    .configure({}, AUTO_CLOSE)
    .run({ args: ['hangs'] });
  expect([status, log, printed]).toEqual([1, ['other'], expect.stringContaining('still closing after 10 seconds')]);
});

it.each([[JEST_30, {}], ...['stack', 'list', 'parallel'].map((hooks) => [VITEST_4, { sequence: { hooks } }])])(
  "$name closes after the spec's own hooks, on real timers: %j",
  async (target, config) => {
    const { log } = await new Suite(target, 'closing').configure(config, AUTO_CLOSE).pass({ args: ['order'] });
    expect(log).toEqual(['by the spec', 'afterAll', 'left open']);
  },
);

it.each([...EVERY_JEST, ...VITESTS])('$name exits, and each spec file finds the port free', async (target) => {
  const { notes, log } = await new Suite(target, 'never-exits').configure({}, AUTO_CLOSE).pass();
  expect([log, notes]).toEqual([['afterAll', 'ticker', 'afterAll', 'ticker', 'poller'], []]);
});

it('says that it is off where spec files share their modules', async () => {
  const suite = new Suite(VITEST_4, 'closing').configure({ isolate: false }, AUTO_CLOSE);
  expect((await suite.pass({ args: ['throws'] })).notes).toEqual([expect.stringContaining('autoClose is off')]);
});
