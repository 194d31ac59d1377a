// Compares random applications on nestbox and on @nestjs/testing, for each release at which Nest's behaviour turns.
// APPLICATIONS says how many, and SEED which.
import { buildSync } from 'esbuild';
import { prepareLab } from '../harness/labs.mjs';

const RELEASES = ['10.0.0', '10.4.22', '11.0.0', '11.1.0', '11.1.29', '11.2.14', '12.0.0', '12.7.0'];

const COMPARISON = `
import 'reflect-metadata';
import fc from 'fast-check';
import { isDeepStrictEqual } from 'node:util';
import { application, runOnBoth } from '../parity/random-application';
const [version, numRuns, seed] = [process.argv[2], Number(process.env.APPLICATIONS ?? 1000), Number(process.env.SEED ?? 1)];
const packages = { version, common: require('@nestjs/common'), core: require('@nestjs/core') };
Object.assign(packages, { nest: require('@nestjs/testing').Test, nestbox: require('nestbox').Test });
// Older releases do not await a scoped class that uses forwardRef, so its error is nobody's.
process.on('unhandledRejection', () => {});
// It holds if the comparison throws, or waits for a promise that never settles.
process.exitCode = 1;
(async () => {
  const counts = { agree: 0, 'both refuse': 0, 'left to timing': 0, differ: 0 };
  for (const spec of fc.sample(application, { seed, numRuns: numRuns * 2 })) {
    const { expected, actual } = await runOnBoth(packages, spec);
    const outcome = !expected ? 'left to timing' : !isDeepStrictEqual(expected, actual) ? 'differ' : expected[0] === 'refused' ? 'both refuse' : 'agree';
    if (counts[outcome]++ === 0 && outcome === 'differ') console.log(JSON.stringify({ spec, expected, actual }));
    if (counts.agree + counts['both refuse'] + counts.differ === numRuns) break;
  }
  console.log('Nest', version, counts);
  process.exit(counts.differ > 0 ? 1 : 0);
})().catch((error) => console.error('Nest', version, error));`;

it.each(RELEASES)('random applications do on nestbox what they do on Nest %s', async (release) => {
  // Nest's packages are not all published with every release.
  const others = ['testing', 'platform-express'].map((name) => `@nestjs/${name}@<=${release}`);
  const common = `@nestjs/common@${release === RELEASES.at(-1) ? '~' : '<='}${release}`;
  const reflect = `reflect-metadata@${release.startsWith('10.0.') ? '0.1' : '0.2'}`;
  const packages = [`@nestjs/core@${release}`, common, ...others, reflect, 'rxjs@7', 'fast-check@4'];
  const project = await prepareLab(`release-${release}`, { outside: true, packages, flags: ['--legacy-peer-deps'] });
  buildSync({
    stdin: { contents: COMPARISON, resolveDir: import.meta.dirname },
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false } },
    bundle: true,
    packages: 'external',
    platform: 'node',
    outfile: project.path('compare.cjs'),
  });

  // Some releases never end on some graphs, hence the limit.
  const args = ['--max-old-space-size=2048', 'compare.cjs', release];
  expect(await project.node(args, { NESTBOX_WARNINGS: 'silent' })).toMatch(/differ: 0/);
});
