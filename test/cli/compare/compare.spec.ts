import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { REPOSITORY, project } from '../project';

const PACKAGES = [
  'jest',
  'vitest',
  '@nestjs/testing',
  '@nestjs/common',
  '@nestjs/core',
  'reflect-metadata',
  'rxjs',
  'nestbox',
];
const JEST = { 'package.json': { scripts: { test: 'jest' }, jest: { preset: 'nestbox', transform: {} } } };
const vitestConfig = (test: object = {}): string => `import { nestbox } from 'nestbox/vitest/plugin';
  export default { plugins: [nestbox()], test: ${JSON.stringify({ globals: true, ...test })} };`;
const HEAD = `const { Test } = require('@nestjs/testing');
  const isNestbox = 'only' in Test.createTestingModule({});
  it('passes', () => {});`;

function start(cwd: string, args: string[]): { child: ChildProcess; ended: Promise<any> } {
  const temporary = project({});
  const env = { PATH: process.env.PATH, TMPDIR: temporary, npm_config_update_notifier: 'false' };
  const child = spawn(process.execPath, [join(REPOSITORY, 'dist/cli.js'), 'compare', ...args], { cwd, env });
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) child[name].on('data', (text) => (printed[name] += text));
  return {
    child,
    ended: once(child, 'close').then(([code]) => ({
      code,
      ...printed,
      left: readdirSync(temporary).filter((it) => it.startsWith('nestbox')),
    })),
  };
}

/** The names and contents of the project's own files. */
function contentsOf(directory: string): unknown[] {
  const entries = readdirSync(directory, { withFileTypes: true }).filter(({ name }) => name !== 'node_modules');
  return entries.map((entry) => {
    const path = join(directory, entry.name);
    return [entry.name, entry.isDirectory() ? contentsOf(path) : entry.isFile() && readFileSync(path, 'utf8')];
  });
}

async function compare(cwd: string, ...args: string[]): Promise<any> {
  const before = contentsOf(cwd);
  const result = await start(cwd, args).ended;
  expect(contentsOf(cwd)).toEqual(before);
  expect(result.left).toEqual([]);
  return result;
}

it('finds what differs on Jest, and changes nothing whatever the script asks for', async () => {
  const marker = join(project({}), 'seen');
  const files = {
    'package.json': {
      scripts: { test: 'MODE=on jest -i --watchAll --bail -u --coverage --json --outputFile=out.json' },
    },
    'jest.config.js': `module.exports = { preset: 'nestbox', transform: {}, reporters: ['./reporter.js'] };`,
    'reporter.js': `module.exports = class { onRunComplete() { require('fs').writeFileSync('report.xml', ''); } };`,
    'x.js': 'exports.f = () => 1;',
    'a.spec.js': `${HEAD}
      it('has its variables', () => expect(process.env).toMatchObject({ MODE: 'on' }));
      it('covers less', () => void (isNestbox || require('./x').f()));
      it('warns', () => Test.createTestingModule({}).overrideProvider('none').useValue(1).compile());
      it('has no snapshot yet', () => expect(1).toMatchSnapshot());
      it('passes', () => expect(isNestbox).toBe(false));
      it('fails once', () => require('fs').mkdirSync(${JSON.stringify(marker)}));`,
  };
  const { code, stdout, stderr } = await compare(project(files, PACKAGES), '--fast', '--json');
  expect({ code, stderr }).toEqual({ code: 1, stderr: '' });
  expect(JSON.parse(stdout)).toMatchObject({
    tests: { total: 7, passed: 4, failed: 1, differ: 1, flaky: 1 },
    differences: [
      { file: 'a.spec.js', name: 'passes', occurrence: 2, failure: expect.stringContaining('Received') },
      { kind: 'coverage', file: 'x.js', plain: ['line 1'] },
    ],
    fast: false,
    notes: [expect.stringContaining('--fast was off')],
    flaky: [{ name: 'fails once' }],
    warnings: { UNUSED_OVERRIDE: 1 },
    config: [],
    runner: { name: 'jest', command: 'npm test' },
  });
});

it('agrees on Vitest with projects, and changes nothing whatever the script asks for', async () => {
  const files = {
    'package.json': {
      scripts: { test: 'vitest --watch -u --reporter=junit --outputFile=out.xml --exclude b.spec.mjs' },
    },
    'vitest.config.mjs': vitestConfig({ projects: [{ test: { name: 'unit', globals: true } }] }),
    'a.spec.mjs': `import { Test } from '@nestjs/testing';
      it('compiles', () => Test.createTestingModule({}).compile());
      it('has no snapshot yet', () => expect(1).toMatchInlineSnapshot());`,
    'b.spec.mjs': '',
  };
  const { code, stdout, stderr } = await compare(project(files, PACKAGES));
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toContain('Spec files  1: 1 on @nestjs/testing and then on nestbox\n');
  expect(stdout).toContain('Tests  2: 1 passed on both sides, 1 failed on both\n');
});

it('counts on Vitest an unhandled error of one side, though both have another', async () => {
  const files = {
    'package.json': { scripts: { test: 'vitest' } },
    'vitest.config.mjs': vitestConfig(),
    'a.spec.js': `${HEAD} it('rejects', () => ['old', ...(isNestbox ? ['new'] : [])].forEach((it) => Promise.reject(new Error(it))));`,
  };
  const { code, stdout } = await compare(project(files, PACKAGES));
  expect([code, stdout]).toEqual([1, expect.stringMatching(/how the run ends[^]*Error: new/)]);
});

it('compares nestbox with and without reuse, once the specs import it', async () => {
  const spec = `import { Test } from 'nestbox/vitest'; import { next } from 'counter';
    it('has the options', () => expect(process.env.NESTBOX_OPTIONS).toContain('unstubbed') && Test);
    it('counts', () => expect(next()).toBe(1));`;
  const configWith = (options: string): string => `import { nestbox } from 'nestbox/vitest/plugin';
    export default { plugins: [nestbox({ unstubbed: 'throw', reuse: ${options} })], test: { globals: true } };`;
  const files = (options: string) => ({
    'package.json': { scripts: { test: 'vitest --maxWorkers=1' } },
    'vitest.config.mjs': configWith(options),
    'node_modules/counter/index.js': 'let count = 0; exports.next = () => ++count;',
    'a.spec.mjs': spec,
    'b.spec.mjs': spec,
  });
  const leaking = await compare(project(files('true'), PACKAGES), '--fast');
  expect([leaking.code, leaking.stdout]).toEqual([1, expect.stringMatching(/counts\n +no-reuse: passed[^]*fresh/)]);
  const mended = await compare(project(files("{ fresh: ['counter'] }"), PACKAGES), '--fast', '--json');
  expect(JSON.parse(mended.stdout)).toMatchObject({ status: 'agree', baseline: 'nestbox', tests: { passed: 4 } });
}, 120_000);

it.each([
  ['no file', {}],
  ['only some files', { 'b.spec.js': HEAD }],
])(
  "shows a hook's own error where plain Jest can load %s",
  async (_, more) => {
    const files = {
      'node_modules/modern/index.js': 'export const a = 1;',
      'a.spec.js': `${HEAD} require('modern'); let app;
      beforeAll(() => { throw new Error('no kettle'); }); afterAll(() => app.close());`,
    };
    const { stdout, stderr } = await compare(project({ ...JEST, ...files, ...more }, PACKAGES));
    expect(stdout + stderr).toContain('Error: no kettle');
    expect(stderr).not.toMatch(/preset is enough|0 of them load/);
  },
  120_000,
);

it('prints its version', async () => {
  expect((await compare(project({}), '--version')).stdout).toMatch(/^\d+\.\d+\.\d+\n$/);
});

it.each(['jest', 'vitest run'])(
  'follows a shell program that runs %s in shards, and strips the variables',
  async (runner) => {
    const files = {
      'package.json': { ...JEST['package.json'], scripts: { test: 'sh test.sh' } },
      'vitest.config.mjs': vitestConfig(),
      'test.sh': `for n in 1 2; do env -i PATH="$PATH" NODE_OPTIONS="$NODE_OPTIONS" ${runner} --shard=$n/2 || failed=1; done
      exit $failed`,
      'a.spec.js': HEAD,
      'b.spec.js': `${HEAD} it('is plain', () => expect(isNestbox).toBe(false));`,
    };
    const { code, stdout } = await compare(project(files, PACKAGES), '--json');
    expect([code, JSON.parse(stdout)]).toMatchObject([
      1,
      { files: { total: 2 }, flaky: [], differences: [{ name: 'is plain', nestbox: Array(4).fill('failed') }] },
    ]);
  },
  120_000,
);

it('follows a program that reads the config before it loads Jest, as Nx does', async () => {
  const files = {
    'package.json': {},
    'jest.config.js': "module.exports = require('nestbox/jest').withNestbox({ transform: {} });",
    'run.js': `require('./jest.config.js');
      require('jest').runCLI({ _: [] }, ['.']).then(({ results }) => (process.exitCode = Number(!results.success)));`,
    'a.spec.js': HEAD,
  };
  expect(await compare(project(files, PACKAGES), 'node', 'run.js')).toMatchObject({ code: 0, stderr: '' });
});

it.each<[string, Record<string, string | object>, string[], string]>([
  ['Jest', { 'package.json': { scripts: { test: 'jest -u' } } }, [], "preset: 'nestbox'"],
  ['a second config of Jest', { ...JEST, 'e2e.json': {} }, ['jest', '-c', 'e2e.json'], "preset: 'nestbox'"],
  [
    "Jest's root config, though a project has it",
    { 'package.json': { jest: { projects: [{ preset: 'nestbox' }, { displayName: 'b', testMatch: ['none'] }] } } },
    ['jest'],
    'root config',
  ],
  ['Vitest on forks', {}, ['vitest', '--globals'], 'plugins: [nestbox()]'],
  ['Vitest on threads', {}, ['vitest', '--globals', '--pool=threads', '--watch'], 'plugins: [nestbox()]'],
])('asks for the line that is missing in %s, and runs no spec', async (_, files, args, line) => {
  const spec = `require('fs').writeFileSync('ran', ''); it('is new', () => expect(1).toMatchSnapshot());`;
  const { code, stderr } = await compare(project({ ...files, 'a.spec.js': spec }, PACKAGES), ...args);
  expect([code, stderr]).toEqual([2, expect.stringContaining(line)]);
  expect(stderr).toContain('lacks nestbox');
});

it('sees on Vitest a builder that a helper loads during a test', async () => {
  const spec = (helper: string): string => `import { ${helper} } from './helper.mjs';
    it('compiles', async () => (await ${helper}()).Test.createTestingModule({}).compile());`;
  const files = {
    'package.json': { scripts: { test: 'vitest' } },
    'vitest.config.mjs': vitestConfig(),
    'helper.mjs': `export const imported = () => import('@nestjs/testing');
      export const required = () => require('@nestjs/testing');`,
    'a.spec.mjs': spec('imported'),
    'b.spec.mjs': spec('required'),
  };
  const { code, stdout, stderr } = await compare(project(files, PACKAGES));
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toContain('Spec files  2: 2 on @nestjs/testing and then on nestbox\n');
});

it.each<[string, Record<string, string | object>, string[]?]>([
  ['--fats is not an option', {}, ['--fats']],
  ['there is no program jets', {}, ['jets']],
  ['no package.json with a "test" script', { 'package.json': {} }],
  ['no test ran on the plain side', {}],
  ['no Jest or Vitest with nestbox in its config ran a test', {}, ['node', '--version']],
  ['none of the tests that ran uses @nestjs/testing', { 'a.spec.js': `it('passes', () => {});` }],
  ['exited with code 0 before its runner gave results', { 'a.spec.js': `${HEAD} it('', () => process.exit(0));` }],
  [
    'a worker crashed',
    { 'vitest.config.mjs': vitestConfig(), 'a.spec.js': `it('dies', () => process.kill(process.pid, 'SIGKILL'));` },
    ['vitest', '--globals'],
  ],
  [
    'on the plain side, these spec files got nestbox',
    { 'a.spec.js': `jest.mock('@nestjs/testing', () => require('nestbox')); ${HEAD}` },
  ],
  [
    "these spec files still got Nest's own builder",
    { 'a.spec.js': HEAD.replace('@nestjs/testing', './node_modules/@nestjs/testing') },
  ],
])('exits with 2 and says: %s', async (cause, files, args = []) => {
  const { code, stdout, stderr } = await compare(project({ ...JEST, ...files }, PACKAGES), ...args);
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr).toContain(cause);
  expect(stderr).toMatch(/^Fix: /m);
});

it.each(['jest', 'vitest'])('ends %s and what a spec has started when it is interrupted', async (runner) => {
  const beacon = join(project({}), 'port');
  const server = `process.on('SIGINT', () => {}); const { renameSync, writeFileSync } = require('fs');
    const server = require('net').createServer().listen(0, '127.0.0.1', () => {
      writeFileSync(process.argv[2] + '.new', String(server.address().port));
      renameSync(process.argv[2] + '.new', process.argv[2]);
    });`;
  const spec = `it('waits', () => new Promise(() => {
    require('child_process').spawn(process.execPath, ['server.js', ${JSON.stringify(beacon)}], { detached: true });
  }), 60000);`;
  const cwd = project(
    { ...JEST, 'vitest.config.mjs': vitestConfig(), 'server.js': server, 'a.spec.js': spec },
    PACKAGES,
  );
  const before = contentsOf(cwd);
  const { child, ended } = start(cwd, runner === 'jest' ? [] : ['vitest', '--globals']);
  while (!existsSync(beacon) && child.exitCode === null) await setTimeout(50);
  child.kill('SIGINT');

  expect(await ended).toEqual({ code: 130, stdout: '', stderr: '', left: [] });
  expect(contentsOf(cwd)).toEqual(before);
  const socket = process.getBuiltinModule('node:net').connect(Number(readFileSync(beacon, 'utf8')), '127.0.0.1');
  await expect(once(socket, 'connect').finally(() => socket.destroy())).rejects.toThrow(/ECONNRE/);
});
