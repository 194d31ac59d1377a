// Compares random applications on nestbox and on @nestjs/testing, for each release at which Nest's behaviour turns.
// Usage: [APPLICATIONS=1000] [SEED=1] npm run test:releases [-- release…]
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { addNestbox } from './fixtures.mjs';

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

for (const release of process.argv.length > 2 ? process.argv.slice(2) : RELEASES) {
  const project = join(tmpdir(), 'nestbox-releases', release);
  if (!existsSync(join(project, 'package-lock.json'))) {
    mkdirSync(project, { recursive: true });
    writeFileSync(join(project, 'package.json'), '{}');
    // Nest's packages are not all published with every release.
    const others = ['testing', 'platform-express'].map((name) => `@nestjs/${name}@<=${release}`);
    const common = `@nestjs/common@${release === RELEASES.at(-1) ? '~' : '<='}${release}`;
    const packages = [`@nestjs/core@${release}`, common, ...others];
    const reflect = `reflect-metadata@${release.startsWith('10.0.') ? '0.1' : '0.2'}`;
    const options = ['--ignore-scripts', '--legacy-peer-deps', '--prefer-offline', '--loglevel=error'];
    execFileSync('npm', ['install', ...options, ...packages, reflect, 'rxjs@7', 'fast-check@4'], { cwd: project });
  }
  addNestbox(project);
  const stdin = { contents: COMPARISON, resolveDir: import.meta.dirname };
  const tsconfigRaw = { compilerOptions: { useDefineForClassFields: false } };
  buildSync({
    stdin,
    tsconfigRaw,
    bundle: true,
    packages: 'external',
    platform: 'node',
    outfile: join(project, 'compare.cjs'),
  });
  // Some releases never end on some graphs, hence the limits.
  const args = ['--max-old-space-size=2048', 'compare.cjs', release];
  const env = { ...process.env, NESTBOX_WARNINGS: 'silent' };
  if (spawnSync(process.execPath, args, { cwd: project, env, stdio: 'inherit', timeout: 900_000 }).status !== 0)
    process.exitCode = 1;
}
