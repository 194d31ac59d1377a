// Checks the packed package in throwaway projects, as its users get it.
//
//   npm run build && node test/package/run.mjs [--full] [--jobs N] [--only PATTERN]
//
// --full adds the slow checks, and needs Chromium: on PATH, or named by CHROMIUM.
// --only runs the checks whose names match PATTERN.
import assert from 'node:assert/strict';
import { existsSync, mkdtempSync, readdirSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { Project, commands } from './project.mjs';
import { COMPILER_OPTIONS, bin, jest, nodeTest, sandbox, vitest } from './runners.mjs';
import { JEST, NEST, NEST_EXTRAS, NODE_24, PNPM, REACT_18, TOOLS, locked } from './versions.mjs';

const { values: options } = parseArgs({
  options: {
    full: { type: 'boolean', default: false },
    jobs: { type: 'string', default: String(Math.min(availableParallelism(), 4)) },
    only: { type: 'string', default: '' },
  },
});
assert.match(options.jobs, /^[1-9]\d*$/, '--jobs takes a positive number');

const checkout = new Project(fileURLToPath(new URL('../..', import.meta.url)));
const temp = new Project(realpathSync(mkdtempSync(join(tmpdir(), 'nestbox-package-'))));

/** Made on first use, so that `--only` installs no more than it needs. */
function once(make) {
  let made;
  return () => (made ??= make());
}

const tarball = once(async () => {
  // This packs what has been built.
  await checkout.run('npm', ['pack', '--ignore-scripts', '--pack-destination', temp.directory]);
  return temp.path(readdirSync(temp.directory).find((name) => name.endsWith('.tgz')));
});
const install = async (project, packages = []) => project.install('--ignore-scripts', await tarball(), ...packages);

// The projects inside `tools` share its runners, compilers and typings. It has no Nest and no rxjs.
const tools = once(() => temp.child('tools').install('--ignore-scripts', ...TOOLS));
const withTools = (name, packages) => once(async () => install((await tools()).child(name), packages));
const bare = once(() => install(temp.child('bare')));
const noNest = withTools('no-nest');
const nest = {
  10: withTools('nest-10', NEST[10]),
  11: withTools('nest-11', [...NEST[11], ...NEST_EXTRAS[11]]),
  12: withTools('nest-12', [...NEST[12], ...NEST_EXTRAS[12]]),
};
const react18 = withTools('react-18', REACT_18);
const node24 = once(async () => (await temp.child('node-24').install(NODE_24)).path('node_modules/node-24/bin/node'));
const pnpm = once(async () => bin(await temp.child('pnpm').install(PNPM), 'pnpm'));

const FORMATS = { commonjs: 'CommonJS', module: 'ESM' };
const checks = [];
const check = (name, run) => checks.push({ name, run });

function script(project, name, ...args) {
  const here = sandbox(project);
  return here.node([here.add(`scripts/${name}.mjs`), ...args]);
}

function addDropIn(project) {
  project.add('types/drop-in.ts', { as: 'dropped-in.ts', swap: ['@nestjs/testing', 'nestbox'] });
}

/** @param version One of the TypeScripts among the tools. */
async function typecheck(project, version, settings) {
  const here = sandbox(project);
  for (const name of settings.fixtures) {
    if (name === 'dropped-in') addDropIn(here);
    else here.add(`types/${name}.ts`);
  }
  const compiler = (await tools()).require.resolve(version === '6.0' ? 'typescript' : `typescript-${version}`);
  await here.node([here.add('scripts/typecheck.cjs'), compiler, JSON.stringify(settings)]);
}

async function bundle(project) {
  const here = sandbox(project);
  here.add('browser/index.html');
  here.write('tsconfig.json', { compilerOptions: { ...COMPILER_OPTIONS, jsx: 'react-jsx' } });
  // For the browser platform, esbuild fails on an import of a Node built-in.
  const settings = ['--bundle', '--platform=browser', '--outfile=page.js', '--metafile=meta.json'];
  const esbuild = `node_modules/@esbuild/${process.platform}-${process.arch}/bin/esbuild`;
  await here.run((await tools()).path(esbuild), [here.add('browser/page.tsx'), ...settings]);
  const { inputs, outputs } = here.require('./meta.json');
  const packages = Object.keys(inputs).flatMap((path) => path.match(/.*node_modules\/([^/]+)/)?.[1] ?? []);
  assert.deepEqual([...new Set(packages)].sort(), ['nestbox', 'react', 'react-dom', 'reflect-metadata', 'scheduler']);
  assert.deepEqual(outputs['page.js'].imports, []);
  return here;
}

async function renderInChromium(project) {
  const onPath = process.env.PATH.split(delimiter).flatMap((directory) =>
    ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(directory, name)),
  );
  const chromium = process.env.CHROMIUM || onPath.find((path) => existsSync(path));
  assert.ok(chromium, 'Chromium is not on PATH. Install it, or set CHROMIUM to its path.');
  const here = await bundle(project);
  const page = await here.run(chromium, [
    ...['--headless', '--no-first-run', `--user-data-dir=${here.path('profile')}`],
    ...['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((name) => `--disable-${name}`),
    // Chromium does not start as root with its sandbox on.
    ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    ...['--dump-dom', pathToFileURL(here.path('index.html')).href],
  ]);
  assert.match(page, /<main><p>Hello, Ada<\/p><p>Hello, Grace<\/p><\/main>/);
}

/** A spec that gets nestbox from the preset, and whose exception a second copy of Nest would not know. */
async function presetAnswers(here) {
  for (const name of ['routes.cjs', 'status.cjs']) here.add(`../runners/fixtures/one-nest/${name}`);
  here.add('../runners/fixtures/one-nest/own/at-the-top.spec.js', { as: 'own/a.spec.js' });
  here.write('jest.config.json', { preset: 'nestbox', transform: {} });
  await here.node([bin(here, 'jest'), '--runInBand']);
}

function defaultChecks() {
  check('without Nest, createNestApplication says MISSING_PACKAGE', async () => {
    await script(await bare(), 'application-error', 'MISSING_PACKAGE', 'npm install --save-dev @nestjs/');
  });
  check('publint', async () => temp.node([bin(await tools(), 'publint'), '--strict', await tarball()]));
  check('are the types wrong', async () => {
    await temp.node([
      bin(await tools(), '@arethetypeswrong/cli', 'attw'),
      '--no-definitely-typed',
      await tarball(),
      '--exclude-entrypoints',
      'jest-preset',
      'lazy/jest-preset',
      'types',
      'vitest/types',
    ]);
  });
  check('on an unknown major, createNestApplication says UNSUPPORTED_NEST', async () => {
    const project = await install(temp.child('future'));
    for (const name of ['common', 'core']) {
      project.write(`node_modules/@nestjs/${name}/package.json`, { version: '99.0.0' });
      project.write(`node_modules/@nestjs/${name}/index.js`, "throw new Error('An unknown Nest was loaded');");
    }
    await script(project, 'application-error', 'UNSUPPORTED_NEST', '@nestjs/core 99 is installed');
  });
  check('the ESM and CommonJS builds work together', async () => script(await noNest(), 'formats'));
  for (const how of ['import', 'require']) {
    check(`${how} and compile load no optional package`, async () => script(await nest[11](), 'on-demand', how));
  }
  check('the preset works in a package with a Nest of its own, below a hoisted nestbox', async () => {
    const here = await sandbox(await nest[11]()).install('--ignore-scripts', ...NEST[10]);
    assert.match(here.require('@nestjs/core/package.json').version, /^10\./);
    await presetAnswers(here);
  });
  check('a spec that imports @nestjs/testing gets the types with one line', async () => {
    await typecheck(await nest[11](), '6.0', { fixtures: ['aliased'], types: ['node', 'jest'] });
  });
  check('the tarball installs under the name @nestjs/testing, with no script for npm to warn of', async () => {
    const project = await temp.child('renamed').install(`@nestjs/testing@file:${await tarball()}`);
    const program = `
      const { Test } = require('@nestjs/testing');
      const { scripts } = require('@nestjs/testing/package.json');
      const builder = Test.createTestingModule({ providers: [{ provide: 'x', useValue: 'real' }] });
      builder.overrideProvider('x').useValue('fake').compile().then((module) => console.log(module.get('x'), scripts.prepare));`;
    assert.equal((await project.node(['-e', program])).trim(), 'fake undefined');
  });
  check('nestbox/react bundles for a browser', async () => bundle(await nest[11]()));

  for (const version of ['5.0', '6.0']) {
    check(`types, TypeScript ${version}, no other typings`, async () => {
      const project = await bare();
      const installed = readdirSync(project.path('node_modules')).filter((name) => !name.startsWith('.'));
      assert.deepEqual(installed, ['nestbox', 'reflect-metadata']);
      await typecheck(project, version, { fixtures: ['standalone'] });
    });
  }
  for (const version of ['5.9', '6.0']) {
    check(`types, TypeScript ${version}, Nest 11`, async () => {
      await typecheck(await nest[11](), version, { fixtures: ['standalone', 'mixed'], types: ['node', 'jest'] });
    });
  }
  checkCompatibleTypes(11, '6.0', ['node10']);

  for (const [type, format] of Object.entries(FORMATS)) {
    for (const [label, project, specs] of [
      ['Nest 11', nest[11], ['own', 'nest']],
      ['no Nest', noNest, ['own']],
    ]) {
      const forJest = { type, specs: [...specs, 'doubles'] };
      check(`ts-jest, ${format}, ${label}`, async () => jest(await project(), { ...forJest, transform: 'ts-jest' }));
      check(`Jest with SWC, ${format}, ${label}`, async () => jest(await project(), forJest));
      check(`Vitest, ${format}, ${label}`, async () => vitest(await project(), { type, specs }));
      check(`node:test, ${format}, ${label}`, async () => {
        await nodeTest(project === noNest ? await bare() : await project(), { tools: await tools(), type, specs });
      });
    }
  }
}

/** The fixtures that import Fastify, Vitest and React are slow, so only `--full` takes them through every resolution. */
function checkCompatibleTypes(major, version, resolutions) {
  const fixtures = ['standalone', 'drop-in', 'dropped-in', 'mixed', 'doubles', 'entries'];
  check(`compatible types, TypeScript ${version}, Nest ${major}, ${resolutions.join(', ')}`, async () => {
    await typecheck(await nest[major](), version, { fixtures, resolutions, types: ['node', 'jest'] });
  });
}

function fullChecks() {
  const specs = ['own', 'nest'];
  const jestSpecs = [...specs, 'doubles'];

  // npm warns of a tarball that has a prepare script. It runs postprepare in a clone all the same.
  check('a git URL installs, built by postprepare', async () => {
    const commit = (await checkout.run('git', ['rev-parse', 'HEAD'])).trim();
    const project = await temp.child('git').install(`git+${pathToFileURL(checkout.directory).href}#${commit}`);
    for (const type in FORMATS) await nodeTest(project, { tools: await tools(), type, specs: ['own'] });
    await typecheck(project, '6.0', { fixtures: ['standalone'] });
  });

  checkCompatibleTypes(11, '5.9', ['node10', 'node16', 'bundler']);
  checkCompatibleTypes(11, '6.0', ['node16', 'bundler']);
  // Nest 12 is ESM only, so node16 refuses any CommonJS file that imports it.
  for (const version of ['5.9', '6.0']) checkCompatibleTypes(12, version, ['nodenext', 'bundler']);
  check('Jest, ESM, Nest 12', async () => jest(await nest[12](), { type: 'module', specs: jestSpecs }));
  check('Vitest, Nest 12', async () => vitest(await nest[12](), { type: 'module', specs }));
  for (const [major, type] of [
    [11, 'commonjs'],
    [12, 'module'],
  ]) {
    const label = `${FORMATS[type]}, Nest ${major}`;
    check(`ts-jest accepts code written for @nestjs/testing ${major}`, async () => {
      const prepare = (here) => {
        addDropIn(here);
        here.add('types/doubles.ts');
      };
      // Types are checked only for CommonJS, from which Jest can load Nest 12 on Node 24.
      const node = await node24();
      await jest(await nest[major](), {
        type: 'commonjs',
        specs: ['types'],
        transform: 'ts-jest',
        requireEsm: true,
        prepare,
        node,
      });
    });
    check(`Node 24, Jest, ${label}`, async () =>
      jest(await nest[major](), { type, specs: jestSpecs, node: await node24() }),
    );
    check(`Node 24, Vitest, ${label}`, async () => vitest(await nest[major](), { type, specs, node: await node24() }));

    check(`pnpm, ${label}`, async () => {
      const project = temp.child(`pnpm-nest-${major}`);
      // Without hoisting, each package sees only what it declares.
      const settings = ['--config.hoist=false', '--ignore-scripts', `--store-dir=${temp.path('pnpm-store')}`];
      const packages = [await tarball(), ...NEST[major], ...JEST, ...locked('vitest')];
      await project.node([await pnpm(), 'add', ...settings, ...packages]);
      await jest(project, { type, specs: jestSpecs });
      await presetAnswers(sandbox(project));
      await vitest(project, { type, specs });
      for (const type in FORMATS) await nodeTest(project, { tools: await tools(), type, specs });
    });
  }

  for (const [type, format] of Object.entries(FORMATS)) {
    check(`node:test, ${format}, Nest 12`, async () =>
      nodeTest(await nest[12](), { tools: await tools(), type, specs }),
    );
    check(`Node 24, node:test, ${format}, Nest 12`, async () => {
      await nodeTest(await nest[12](), { tools: await tools(), type, specs, node: await node24() });
    });
    check(`Jest, ${format}, Nest 10 with reflect-metadata 0.1`, async () => {
      const project = await nest[10]();
      assert.ok(!existsSync(project.path('node_modules/nestbox/node_modules/reflect-metadata')));
      await jest(project, { type, specs: jestSpecs });
    });
  }
  check('types, Nest 10', async () =>
    typecheck(await nest[10](), '6.0', { fixtures: ['standalone', 'mixed'], types: ['node'] }),
  );

  check("a linked checkout takes the project's Nest, not its own", async () => {
    // The built package with the checkout's dependencies: the real checkout is not to be touched by an install.
    const linked = temp.child('nestbox');
    await linked.run('tar', ['-xzf', await tarball(), '--strip-components=1']);
    const project = await (await tools()).child('linked').install('--ignore-scripts', ...NEST[12]);
    await project.install('--ignore-scripts', '--install-links=false', linked.directory);
    symlinkSync(checkout.path('node_modules'), linked.path('node_modules'));
    assert.equal(realpathSync(project.path('node_modules/nestbox')), linked.directory);
    assert.match(linked.require('@nestjs/core/package.json').version, /^11\./);

    for (const type in FORMATS) await nodeTest(project, { tools: await tools(), type, specs });
    await jest(project, { type: 'module', specs: jestSpecs });
    // Node, unlike Vite, would give a required nestbox/vitest the checkout's Vitest.
    await vitest(project, { type: 'module', specs, required: false });
  });

  check('Chromium, React 19', async () => renderInChromium(await noNest()));
  check('Chromium, React 18', async () => renderInChromium(await react18()));
  check('types, React 18', async () => typecheck(await react18(), '6.0', { fixtures: ['entries'], types: ['node'] }));
}

const secondsSince = (start) => `${((performance.now() - start) / 1000).toFixed(1)} s`;

async function runAll(queue) {
  const total = queue.length;
  let passed = 0;
  const work = async () => {
    while (queue.length > 0 && !commands.signal.aborted) {
      const { name, run } = queue.shift();
      const start = performance.now();
      try {
        await run();
        passed++;
        console.log(`ok    ${name} (${secondsSince(start)})`);
      } catch (error) {
        console.log(`FAIL  ${name}\n${error.message.replace(/^/gm, '      ')}`);
      }
    }
  };
  await Promise.all(Array.from({ length: Number(options.jobs) }, work));
  console.log(`\n${passed} of ${total} checks passed in ${secondsSince(0)}`);
  return total > 0 && passed === total;
}

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => commands.abort());
try {
  defaultChecks();
  if (options.full) fullChecks();
  if (!(await runAll(checks.filter(({ name }) => new RegExp(options.only).test(name))))) process.exitCode = 1;
} finally {
  rmSync(temp.directory, { recursive: true, force: true, maxRetries: 3 });
}
