// Runs the generated project's specs under a real test runner, and measures the time and the peak memory.
import { execSync, spawn } from 'node:child_process';
import { existsSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { prepareLab } from '../test/harness/labs.mjs';
import { writeProject } from './project.mjs';

const words = (text) => text.split(/\s+/);
const COMMON =
  words(`class-transformer@0.5.1 class-validator@0.15.1 passport@0.7.0 passport-jwt@4.0.1 reflect-metadata@0.2.2
  rxjs@7.8.2 supertest@7.3.2 typescript@5.9.3 ts-jest@29.4.15 @swc/core@1.16.31 @swc/jest@0.2.39 @types/jest@29.5.14
  @types/node@20.19.43 @types/passport-jwt@4.0.1 @types/supertest@7.2.1`);
const NEST_11 =
  words(`@nestjs/common@11.2.14 @nestjs/core@11.2.14 @nestjs/testing@11.2.14 @nestjs/platform-express@11.2.14
  @nestjs/config@4.0.4 @nestjs/jwt@11.0.2 @nestjs/passport@11.0.5 @nestjs/swagger@11.4.8 @nestjs/typeorm@11.0.3 typeorm@0.3.31`);
const NEST_12 = words(`@nestjs/common@12.7.2 @nestjs/core@12.7.0 @nestjs/testing@12.6.3 @nestjs/platform-express@12.6.3
  @nestjs/config@12.1.1 @nestjs/jwt@12.0.5 @nestjs/passport@12.0.2 @nestjs/swagger@12.1.3 @nestjs/typeorm@12.0.3 typeorm@1.1.4`);
const RUNNERS = {
  'Jest 29': ['jest@29.7.0', ...NEST_11],
  'Jest 30': ['jest@30.5.2', ...NEST_11],
  Vitest: ['vitest@4.1.12', ...NEST_12],
};

const { jsc } = JSON.parse(readFileSync(new URL('../.swcrc', import.meta.url), 'utf8'));
const TRANSFORMS = { 'ts-jest': 'ts-jest', SWC: ['@swc/jest', { jsc, swcrc: false }] };
/** What `nest new` writes, less the options for output. */
const COMPILER_OPTIONS = {
  module: 'nodenext',
  target: 'ES2023',
  esModuleInterop: true,
  isolatedModules: true,
  emitDecoratorMetadata: true,
  experimentalDecorators: true,
  skipLibCheck: true,
  strictNullChecks: true,
};

/** Outside the repository, so that nothing resolves to its packages. Kept for the next run. */
async function prepare({ runner, files }) {
  const settings = { outside: true, packages: [...COMMON, ...RUNNERS[runner]] };
  const { directory: project } = await prepareLab(`bench-${runner.replace(' ', '-')}`, settings);
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions: COMPILER_OPTIONS }));
  writeProject(join(project, `src${files}`), files);
  return project;
}

/** @param options nestbox's, or `undefined` for the plain runner. */
function jestArguments(project, { files, transform, workers, cold }, options) {
  const config = {
    roots: [`<rootDir>/src${files}`],
    cacheDirectory: join(project, cold ? 'cold-cache' : 'cache'),
    transform: { '\\.ts$': TRANSFORMS[transform] },
    testTimeout: 60_000,
  };
  const name = options ? 'jest.nestbox.cjs' : 'jest.plain.cjs';
  const [plain, ours] = [JSON.stringify(config), JSON.stringify(options)];
  const text = options ? `require('nestbox/jest').withNestbox(${plain}, ${ours})` : plain;
  writeFileSync(join(project, name), `module.exports = ${text};`);
  return [
    'node_modules/jest/bin/jest.js',
    `--config=${name}`,
    workers === 1 ? '--runInBand' : `--maxWorkers=${workers}`,
  ];
}

function vitestArguments(project, { files, workers }, options) {
  const config = `import { transform } from '@swc/core';
import { nestbox } from 'nestbox/vitest/plugin';
const options = ${JSON.stringify({ jsc, swcrc: false, sourceMaps: true })};
const swc = { name: 'swc', transform: (code, id) => (id.endsWith('.ts') ? transform(code, options) : null) };
export default { oxc: false, plugins: [swc, ${options ? `nestbox(${JSON.stringify(options)})` : ''}], test: { globals: true, testTimeout: 60_000, hookTimeout: 60_000, setupFiles: ['./jest-as-vi.mjs'], dir: 'src${files}' } };`;
  const name = options ? 'vitest.nestbox.mjs' : 'vitest.plain.mjs';
  writeFileSync(join(project, name), config);
  writeFileSync(join(project, 'jest-as-vi.mjs'), 'globalThis.jest = vi;');
  return ['node_modules/vitest/vitest.mjs', `--config=${name}`, '--watch=false', `--maxWorkers=${workers}`];
}

/** The resident memory of a process and its workers, in MiB. It needs Linux, and is NaN elsewhere. */
function memoryOf(pid) {
  if (!existsSync('/proc/self/status')) return NaN;
  let total = 0;
  for (const entry of readdirSync('/proc').filter(Number)) {
    try {
      const status = readFileSync(`/proc/${entry}/status`, 'utf8');
      if (new RegExp(`^P?Pid:\\s+${pid}$`, 'm').test(status)) total += Number(/VmRSS:\s+(\d+)/.exec(status)?.[1] ?? 0);
    } catch {
      // The process has just ended.
    }
  }
  return total / 1024;
}

function run(project, setup, side) {
  const args = (setup.runner === 'Vitest' ? vitestArguments : jestArguments)(
    project,
    setup,
    side === 'nest' ? undefined : {},
  );
  const env = { ...process.env, NO_COLOR: '1', NESTBOX_FAST: side === 'fast' ? '1' : '0' };
  if (setup.cold) rmSync(join(project, 'cold-cache'), { recursive: true, force: true });
  return new Promise((resolve, reject) => {
    const start = performance.now();
    const child = spawn(process.execPath, args, { cwd: project, env });
    let output = '';
    let memory = 0;
    const sampler = setInterval(() => (memory = Math.max(memory, memoryOf(child.pid))), 250);
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
    child.on('close', (code) => {
      clearInterval(sampler);
      const seconds = (performance.now() - start) / 1000;
      if (code === 0 && new RegExp(`(Suites:|Files) +${setup.files} passed`).test(output)) resolve({ seconds, memory });
      else reject(new Error(output.slice(-4000)));
    });
  });
}

/** The generated project as `timeEdits` takes it. Each side has a config of its own. */
export async function projectForEdits(runner) {
  const setup = { runner, files: 150, transform: 'ts-jest', workers: 1 };
  const directory = await prepare(setup);
  const isVitest = runner === 'Vitest';
  const [plain, skipping] = [undefined, { skipUnchanged: true, ...(isVitest && { reuse: true }) }].map((options) =>
    (isVitest ? vitestArguments : jestArguments)(directory, setup, options).join(' '),
  );
  // Jest's cache has to be filled.
  if (!isVitest) execSync(`node ${plain}`, { cwd: directory, stdio: 'ignore' });
  const selecting = `node ${plain} ${isVitest ? 'related' : '--findRelatedTests'}`;
  return { directory, sources: 'src150', selecting, skipping: `node ${skipping}` };
}

const warmed = new Set();

/** For each side, the results of its rounds. The sides take turns. `fast` is nestbox with `reuse`. */
export async function compareSuites(setup, rounds) {
  const project = await prepare(setup);
  const key = JSON.stringify([setup.runner, setup.transform, setup.files]);
  if (!setup.cold && setup.runner !== 'Vitest' && !warmed.has(key)) {
    // Jest's cache is keyed by the config, so each of the two needs a run that is not counted.
    for (const side of ['nest', 'nestbox']) await run(project, { ...setup, workers: 2 }, side);
    warmed.add(key);
  }
  const results = { nest: [], nestbox: [], ...(setup.runner === 'Vitest' && { fast: [] }) };
  for (let round = 0; round < rounds; round++)
    for (const side of Object.keys(results)) results[side].push(await run(project, setup, side));
  return results;
}
