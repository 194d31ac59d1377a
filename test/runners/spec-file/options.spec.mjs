// The options that turn off one part of nestbox, which its own messages recommend.
import { JEST_30, VITEST_4 } from '../../harness/targets.mjs';
import { Suite } from '../../harness/suite.mjs';

describe.each([JEST_30, VITEST_4])('$name', (target) => {
  it('leaves @nestjs/testing as it is with alias: false', async () => {
    const suite = new Suite(target, 'parts');
    expect((await suite.pass({ args: ['builder'] })).log).toEqual(['nestbox']);
    expect((await suite.configure({}, { alias: false }).pass({ args: ['builder'] })).log).toEqual(['Nest']);
  });
});

it("keeps Jest's own runtime with runtime: false, and all else of nestbox", async () => {
  const suite = new Suite(JEST_30, 'parts').write({
    'node_modules/modern/index.mjs': 'export const year = 2015;',
    'modern.spec.js': "it('loads', () => expect(require('modern/index.mjs').year).toBe(2015));",
  });
  await suite.pass({ args: ['modern'] });
  const { failures, log } = await suite.configure({}, { runtime: false }).run();
  expect([Object.keys(failures), log]).toEqual([['failed modern.spec.js: loads'], ['nestbox']]);
});
