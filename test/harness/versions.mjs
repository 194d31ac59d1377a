// What each lab has installed.
import { readFileSync } from 'node:fs';

const { packages } = JSON.parse(readFileSync(new URL('../../package-lock.json', import.meta.url), 'utf8'));

/** These packages at the versions that nestbox is developed with. */
export const locked = (...names) => names.map((name) => `${name}@${packages[`node_modules/${name}`].version}`);

const nest = (versions) => Object.entries(versions).map(([name, version]) => `@nestjs/${name}@${version}`);

/** What an application needs, for each major of Nest. */
export const NEST = {
  10: [
    ...nest({ common: '10.4.22', core: '10.4.22', 'platform-express': '10.4.22' }),
    'reflect-metadata@0.1.14',
    ...locked('rxjs'),
  ],
  11: locked('@nestjs/common', '@nestjs/core', '@nestjs/platform-express', 'reflect-metadata', 'rxjs'),
  12: [
    ...nest({ common: '12.7.2', core: '12.7.0', 'platform-express': '12.6.3' }),
    ...locked('reflect-metadata', 'rxjs'),
  ],
};

/** What the type fixtures import besides. */
const NEST_EXTRAS = {
  11: [
    ...locked('@nestjs/testing', '@nestjs/microservices', '@golevelup/ts-jest'),
    ...nest({ 'platform-fastify': '11.2.8' }),
  ],
  12: [
    ...locked('@golevelup/ts-jest'),
    ...nest({ testing: '12.6.3', microservices: '12.6.3', 'platform-fastify': '12.6.3' }),
  ],
};

export const JEST = locked('jest', '@swc/core', '@swc/jest');

const TOOLS = [
  ...JEST,
  ...locked('ts-jest', 'typescript', 'vitest', 'vite', 'esbuild', 'react', 'react-dom'),
  ...locked('@types/jest', '@types/node', '@types/react'),
  'typescript-5.0@npm:typescript@5.0.4',
  'typescript-5.9@npm:typescript@5.9.3',
  '@suites/doubles.jest@3.1.0',
  '@arethetypeswrong/cli@0.18.5',
  'publint@0.3.25',
  'pnpm@10.34.10',
  '@yarnpkg/cli-dist@4.18.1',
  'mocha@11.8.0',
  `@oven/bun-${process.platform}-${process.arch === 'x64' ? 'x64-baseline' : 'aarch64'}@1.4.5`,
];

const each = (names, version) => names.map((name) => `${name}@${version}`);
const node = (version) => ({ packages: [`node-${process.platform}-${process.arch}@${version}`], nestbox: 'none' });
const jest = (version, jsdom = version, ...more) => ({
  packages: [`jest@${version}`, `jest-environment-jsdom@${jsdom}`, ...more],
});
const vitest = (version, ...more) => ({
  packages: [...each(['vitest', '@vitest/coverage-v8', '@vitest/coverage-istanbul'], version), ...more],
});
// Jest 29 names its own packages by ranges, so its first release has to be held to its own runtime.
const PARTS = ['jest-runtime', 'jest-runner', 'jest-circus', 'jest-resolve', 'jest-config', 'jest-cli', '@jest/core'];

export const withTools = (packages) => ({ within: 'tools', nestbox: 'tarball', packages });

/**
 * The labs of each project in test/vitest.config.mjs. What a lab lacks, such as Nest 11, it finds in this repository.
 * - `packages`, with `overrides` and `flags`, are for `npm install`. A `folder` has a lockfile instead.
 * - `beside` and `within` name a lab whose packages it sees too.
 * - `outside` puts it where it does not see this repository's.
 * - `nestbox` is a copy of the build, unless it is `'tarball'` or `'none'`.
 */
export const LABS = {
  compat: Object.fromEntries(
    ['nest10', 'nest11', 'nest12', 'test-bed', 'types'].map((it) => [`compat-${it}`, { folder: `test/compat/${it}` }]),
  ),
  runners: {
    newest: {},
    'jest-29.0': { ...jest('29.0.0'), overrides: Object.fromEntries(PARTS.map((name) => [name, '29.0.0'])) },
    'jest-29.7': jest('29.7.0', '29.7.0', 'jest-environment-node-single-context@29.4.0'),
    'jest-30.0': jest('30.0.0'),
    'jest-30.4': jest('30.4.2', '30.4.1'),
    'vitest-3': vitest('3.2.7', 'vite@6.4.6'),
    'vitest-4.0': { packages: ['vitest@4.0.18'] },
    'vitest-5': vitest('5.1.2'),
    nest11: { beside: 'compat-nest11' },
    nest12: { beside: 'compat-nest12' },
    'zod-3': { packages: ['zod@3.24.4'] },
    settings: { packages: ['zod@4.6.7', 'yup@1.7.1', 'moment@2.30.1', 'dayjs@1.11.13', 'date-fns@4.1.0'] },
    'better-sqlite3': { packages: ['better-sqlite3@13.2.0'] },
    interceptors: { packages: ['nock@15.0.7', 'nock-14@npm:nock@14.0.17', 'msw@3.0.13', 'msw-2@npm:msw@2.15.0'] },
    'node-22': node('22.24.0'),
    'node-24': node('24.24.0'),
    'node-26': node('26.15.1'),
  },
  package: {
    empty: { outside: true, nestbox: 'none' },
    bare: { outside: true, nestbox: 'tarball' },
    // Runners, compilers and typings, with no Nest and no rxjs.
    tools: { outside: true, nestbox: 'none', packages: TOOLS },
    'no-nest': withTools([]),
    'nest-10': withTools(NEST[10]),
    'nest-11': withTools([...NEST[11], ...NEST_EXTRAS[11]]),
    'nest-12': withTools([...NEST[12], ...NEST_EXTRAS[12]]),
  },
};
