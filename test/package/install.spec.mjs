// The ways to install nestbox.
import { readdirSync, realpathSync, symlinkSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { REPOSITORY, TARBALL } from '../harness/labs.mjs';
import { Project, bin } from '../harness/project.mjs';
import { JEST, NEST, locked } from '../harness/versions.mjs';
import { jest, nodeTest, sandbox, vitest } from './runners.mjs';
import { FORMATS, JEST_SPECS, SPECS, addPresetSpec, bare, describeFull, empty, nest, noNest } from './support.mjs';
import { presetAnswers, script, tools, typecheck } from './support.mjs';

const checkout = new Project(REPOSITORY);

describe('the tarball', () => {
  it('passes publint', () => tools.node([bin(tools, 'publint'), '--strict', TARBALL]));

  it('has types that every resolution finds', () => {
    const others = ['jest-preset', 'types', 'vitest/types'];
    const attw = bin(tools, '@arethetypeswrong/cli', 'attw');
    return tools.node([attw, '--no-definitely-typed', TARBALL, '--exclude-entrypoints', ...others]);
  });

  it('brings only reflect-metadata with it', () => {
    const installed = readdirSync(bare.path('node_modules')).filter((name) => !name.startsWith('.'));
    expect(installed).toEqual(['nestbox', 'reflect-metadata']);
  });

  it('has ESM and CommonJS builds that work together', () => script(noNest, 'formats'));

  it.each(['import', 'require'])('loads no optional package on %s and compile()', (how) =>
    script(nest(11), 'on-demand', how),
  );

  it('installs under the name @nestjs/testing, with no script for npm to warn of', async () => {
    const project = await empty('renamed').install(`@nestjs/testing@file:${TARBALL}`);
    const program = `
      const { Test } = require('@nestjs/testing');
      const { scripts } = require('@nestjs/testing/package.json');
      const builder = Test.createTestingModule({ providers: [{ provide: 'x', useValue: 'real' }] });
      builder.overrideProvider('x').useValue('fake').compile().then((module) => console.log(module.get('x'), scripts.prepare));`;
    expect(await project.node(['-e', program])).toBe('fake undefined\n');
  });
});

describe('createNestApplication()', () => {
  it('says MISSING_PACKAGE without Nest', () =>
    script(bare, 'application-error', 'MISSING_PACKAGE', 'npm install --save-dev @nestjs/'));

  it('says UNSUPPORTED_NEST on an unknown major', async () => {
    const project = await empty('future').install('--ignore-scripts', TARBALL);
    for (const name of ['common', 'core']) {
      project.write(`node_modules/@nestjs/${name}/package.json`, { version: '99.0.0' });
      project.write(`node_modules/@nestjs/${name}/index.js`, "throw new Error('An unknown Nest was loaded');");
    }
    await script(project, 'application-error', 'UNSUPPORTED_NEST', '@nestjs/core 99 is installed');
  });
});

it('the preset works in a package with a Nest of its own, below a hoisted nestbox', async () => {
  const here = await sandbox(nest(11)).install('--ignore-scripts', ...NEST[10]);
  expect(here.require('@nestjs/core/package.json').version).toMatch(/^10\./);
  await presetAnswers(here);
});

// npm warns of a tarball that has a prepare script. It runs postprepare in a clone all the same.
it('a git URL installs, built by postprepare', async () => {
  const commit = (await checkout.run('git', ['rev-parse', 'HEAD'])).trim();
  const project = await empty('git').install(`git+${pathToFileURL(checkout.directory).href}#${commit}`);
  for (const type of FORMATS) await nodeTest(project, { tools, type, specs: ['own'] });
  await typecheck(project, '6.0', { fixtures: ['standalone'] });
});

async function onPnpm(major, type) {
  const project = empty('pnpm');
  // Without hoisting, each package sees only what it declares.
  const settings = ['--config.hoist=false', '--ignore-scripts', `--store-dir=${tools.path('pnpm-store')}`];
  await project.node([bin(tools, 'pnpm'), 'add', ...settings, TARBALL, ...NEST[major], ...JEST, ...locked('vitest')]);
  await jest(project, { type, specs: JEST_SPECS });
  await presetAnswers(sandbox(project));
  await vitest(project, { type, specs: SPECS });
  await nodeTest(project, { tools, type, specs: SPECS });
}

it('pnpm needs no hoisting', () => onPnpm(11, 'commonjs'));

it("the preset works under Yarn's Plug'n'Play", async () => {
  const project = empty('yarn');
  const registry = (await project.run('npm', ['config', 'get', 'registry'])).trim();
  const env = {
    YARN_NPM_REGISTRY_SERVER: registry,
    YARN_GLOBAL_FOLDER: tools.path('yarn-store'),
    YARN_ENABLE_SCRIPTS: '0',
    YARN_ENABLE_TELEMETRY: '0',
    YARN_NPM_MINIMAL_AGE_GATE: '0',
  };
  const yarn = (...args) => project.node([bin(tools, '@yarnpkg/cli-dist', 'yarn'), ...args], env);
  project.write('yarn.lock', '');
  await yarn('add', `nestbox@file:${TARBALL}`, ...NEST[11], ...locked('jest'));
  addPresetSpec(project);

  await yarn('jest', '--runInBand');
  expect(readdirSync(project.directory)).toContain('.pnp.cjs');
});

describeFull('with FULL=1', () => {
  it('pnpm needs no hoisting on Nest 12', () => onPnpm(12, 'module'));

  it("a linked checkout takes the project's Nest, not its own", async () => {
    // The built package with the checkout's dependencies: the real checkout is not to be touched by an install.
    const linked = empty('nestbox');
    await linked.run('tar', ['-xzf', TARBALL, '--strip-components=1']);
    const project = await tools.scratch('linked').install('--ignore-scripts', ...NEST[12]);
    await project.install('--ignore-scripts', '--install-links=false', linked.directory);
    symlinkSync(checkout.path('node_modules'), linked.path('node_modules'));
    expect(realpathSync(project.path('node_modules/nestbox'))).toBe(linked.directory);
    expect(linked.require('@nestjs/core/package.json').version).toMatch(/^11\./);

    for (const type of FORMATS) await nodeTest(project, { tools, type, specs: SPECS });
    await jest(project, { type: 'module', specs: JEST_SPECS });
    // Node, unlike Vite, would give a required nestbox/vitest the checkout's Vitest.
    await vitest(project, { type: 'module', specs: SPECS, required: false });
  });
});
