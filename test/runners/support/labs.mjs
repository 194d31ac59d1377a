// A lab is a folder with one release of a runner. What it lacks, such as Nest 11, it finds in this repository.
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { addNestbox, install, succeeds } from '../../compat/fixtures.mjs';

export const REPOSITORY = join(import.meta.dirname, '../../..');

const each = (names, version) => Object.fromEntries(names.map((name) => [name, version]));
const node = (version) => ({ dependencies: { [`node-${process.platform}-${process.arch}`]: version } });
const jest = (version, jsdom = version, more = {}) => ({
  dependencies: { jest: version, 'jest-environment-jsdom': jsdom, ...more },
});

const pino = (version) => ({ dependencies: { 'nestjs-pino': version, 'pino-http': '11.0.0' } });

// Jest 29 names its own packages by ranges, so its first release has to be held to its own runtime.
const PARTS = ['jest-runtime', 'jest-runner', 'jest-circus', 'jest-resolve', 'jest-config', 'jest-cli', '@jest/core'];

export const LABS = {
  newest: {},
  'jest-29.0': { ...jest('29.0.0'), overrides: each(PARTS, '29.0.0') },
  'jest-29.7': jest('29.7.0', '29.7.0', { 'jest-environment-node-single-context': '29.4.0' }),
  'jest-30.0': jest('30.0.0'),
  'jest-30.4': jest('30.4.2', '30.4.1'),
  'vitest-3': {
    dependencies: { ...each(['vitest', '@vitest/coverage-v8', '@vitest/coverage-istanbul'], '3.2.7'), vite: '6.4.6' },
  },
  'vitest-4.0': { dependencies: { vitest: '4.0.18' } },
  'vitest-5': { dependencies: each(['vitest', '@vitest/coverage-v8', '@vitest/coverage-istanbul'], '5.1.2') },
  // These also see the libraries of a compatibility fixture.
  nest11: { fixture: 'nest11' },
  nest12: { fixture: 'nest12' },
  'pino-4': pino('4.6.1'),
  'pino-5': pino('5.3.2'),
  'node-22': node('22.24.0'),
  'node-24': node('24.24.0'),
  'node-26': node('26.15.1'),
};

export const labDirectory = (name) => join(REPOSITORY, 'test/runners/.generated', name, 'lab');

/** Installs the lab unless that has been done, and gives it the nestbox that is built now. */
export async function prepareLab(name) {
  const { fixture, ...manifest } = LABS[name];
  const lab = labDirectory(name);
  const [stamp, wanted] = [join(lab, 'installed.json'), JSON.stringify(LABS[name])];
  const libraries = fixture && join(REPOSITORY, 'test/compat', fixture);
  if (libraries && !(await install(libraries))) throw new Error(`npm ci failed in ${libraries}`);
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== wanted) {
    rmSync(join(lab, '..'), { recursive: true, force: true });
    mkdirSync(lab, { recursive: true });
    writeFileSync(join(lab, 'package.json'), JSON.stringify({ private: true, ...manifest }));
    const options = ['--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund', '--loglevel=error'];
    // The lab is to use this repository's Nest, and not a copy of its own.
    if (name.startsWith('pino')) options.push('--legacy-peer-deps');
    if (manifest.dependencies && !(await succeeds('npm', ['install', ...options], lab)))
      throw new Error(`npm install failed in ${lab}`);
    if (libraries) symlinkSync(join(libraries, 'node_modules'), join(lab, '../node_modules'), 'junction');
    writeFileSync(stamp, wanted);
  }
  addNestbox(lab);
}

const nodeOf = (major) =>
  join(labDirectory(`node-${major}`), `node_modules/node-${process.platform}-${process.arch}/bin/node`);

function target(title, lab, nodeMajor) {
  const name = `${title}, Node ${nodeMajor ?? Number.parseInt(process.versions.node)}`;
  const node = nodeMajor ? nodeOf(nodeMajor) : process.execPath;
  return { name, lab, node, runner: title.startsWith('Jest') ? 'jest' : 'vitest' };
}

export const JEST_30 = target('Jest 30', 'newest');
export const JEST_29 = target('Jest 29.7', 'jest-29.7');
export const JEST_ON_24 = target('Jest 30', 'newest', 24);
export const JESTS = [JEST_30, JEST_29, JEST_ON_24];
/** Jest's private members differ between these. */
export const EVERY_JEST = [...JESTS, ...['29.0', '30.0', '30.4'].map((it) => target(`Jest ${it}`, `jest-${it}`))];
export const JEST_NEST_12 = [undefined, 22, 24, 26].map((major) => target('Jest 30, Nest 12', 'nest12', major));

export const VITEST_3 = target('Vitest 3', 'vitest-3');
export const VITEST_4_0 = target('Vitest 4.0', 'vitest-4.0');
export const VITEST_4 = target('Vitest 4', 'newest');
export const VITEST_5 = target('Vitest 5', 'vitest-5', 26);
export const VITESTS = [VITEST_3, VITEST_4, VITEST_5];
export const VITEST_NEST_11 = target('Vitest 4, Nest 11', 'nest11');
export const VITEST_NEST_12 = target('Vitest 4, Nest 12', 'nest12');
