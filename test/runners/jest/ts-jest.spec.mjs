import { JEST_29, JEST_30 } from '../../harness/targets.mjs';
import { Suite } from '../../harness/suite.mjs';

it.each([JEST_30, JEST_29])(
  "$name: ts-jest's program is made only if a file has changed, and never during a test",
  async (target) => {
    const suite = new Suite(target, 'ts-jest');
    suite.configure({
      transform: { '\\.ts$': ['ts-jest', { compiler: suite.here.path('compiler.cjs') }] },
      globalSetup: './setup.ts',
    });
    const withCount = (value) => suite.write({ 'late.ts': `export const count: Count = ${value};` });
    expect((await suite.pass()).log).toContain('made');
    expect((await suite.pass()).log).toEqual([]);
    expect((await withCount(10).pass({ env: { IS_LARGE: '1' } })).log).toEqual(['made']);
    expect(await withCount(2500).run({ env: { IS_LARGE: '1' } })).toMatchObject({
      status: 1,
      printed: expect.stringContaining('Exceeded timeout'),
    });
    // Only its type is wrong.
    expect((await withCount("'1'").run()).status).toBe(1);
  },
);
