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
export const NEST_EXTRAS = {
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

export const TOOLS = [
  ...JEST,
  ...locked('ts-jest', 'typescript', 'vitest', 'vite', 'esbuild', 'react', 'react-dom'),
  ...locked('@types/jest', '@types/node', '@types/react'),
  'typescript-5.0@npm:typescript@5.0.4',
  'typescript-5.9@npm:typescript@5.9.3',
  '@suites/doubles.jest@3.1.0',
  '@arethetypeswrong/cli@0.18.5',
  'publint@0.3.25',
];

export const NODE_24 = `node-24@npm:node-${process.platform}-${process.arch}@24.24.0`;
export const PNPM = 'pnpm@10.34.10';
export const REACT_18 = ['react@18.3.1', 'react-dom@18.3.1', '@types/react@18.3.12'];
