// `npm test` runs these on Vitest 4. They depend on the runner's mock functions, and on the names in its stack traces.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { REPOSITORY } from '../../harness/labs.mjs';
import { VITEST_3, VITEST_5 } from '../../harness/targets.mjs';
import { Suite } from '../../harness/suite.mjs';

it.each([VITEST_3, VITEST_5])('$name passes the specs of the doubles', async (target) => {
  const suite = new Suite(target, [], { type: 'module' });
  for (const path of [
    'test/doubles',
    'test/support.ts',
    'test/parity',
    'examples/shop/src',
    'vitest.config.mjs',
    '.swcrc',
  ])
    cpSync(join(REPOSITORY, path), suite.here.path(path), { recursive: true });
  const { status, tests, printed } = await suite.run();
  expect([status, tests.length > 20], printed).toEqual([0, true]);
});
