import { JESTS, VITESTS } from '../../harness/targets.mjs';
import { Suite } from '../../harness/suite.mjs';

describe.each([...JESTS, ...VITESTS])('$name', (target) => {
  it("prints a warning once for each place in the user's code", async () => {
    const suite = new Suite(target, 'warnings', { copies: 2 }).configure(
      {},
      { warnings: { default: 'error', UNUSED_OVERRIDE: 'print' } },
    );
    // Without its timings, Jest does not run a few quick files in one process.
    const { notes, printed } = await suite.pass({ workers: 2, args: target.runner === 'jest' ? ['--no-cache'] : [] });
    expect(notes).toHaveLength(2);
    expect(printed.match(/(?<=At: .*)helper\.js:\d+/g).sort()).toEqual(['helper.js:3', 'helper.js:4']);
  });

  it('gives each code its own mode', async () => {
    const suite = new Suite(target, 'warnings');
    const run = (warnings) => suite.configure({}, { warnings }).run({ args: ['first'] });
    expect(await run({ default: 'error', UNUSED_OVERRIDE: 'silent' })).toMatchObject({ status: 0, notes: [] });
    expect(await run({ default: 'silent', UNUSED_OVERRIDE: 'error' })).toMatchObject({
      tests: ['failed first.spec.js: compiles'],
    });
  });
});
