// What the checks of the packed package share. They run in labs that do not see this repository's packages.
import { lab } from '../harness/labs.mjs';
import { bin } from '../harness/project.mjs';
import { sandbox } from './runners.mjs';

export const [tools, bare, noNest] = ['tools', 'bare', 'no-nest'].map(lab);
export const nest = (major) => lab(`nest-${major}`);

export const FORMATS = ['commonjs', 'module'];
export const SPECS = ['own', 'nest'];
export const JEST_SPECS = [...SPECS, 'doubles'];

/** For the checks that only FULL=1 runs. */
export const describeFull = describe.runIf(process.env.FULL);

/** A project that sees no packages at all. */
export const empty = (name) => lab('empty').scratch(name);

export function script(project, name, ...args) {
  const here = sandbox(project);
  return here.node([here.add(`scripts/${name}.mjs`), ...args]);
}

export function addDropIn(project) {
  project.add('types/drop-in.ts', { as: 'dropped-in.ts', swap: ['@nestjs/testing', 'nestbox'] });
}

/** @param version One of the TypeScripts among the tools. */
export async function typecheck(project, version, settings) {
  const here = sandbox(project);
  for (const name of settings.fixtures) {
    if (name === 'dropped-in') addDropIn(here);
    else here.add(`types/${name}.ts`);
  }
  const compiler = tools.require.resolve(version === '6.0' ? 'typescript' : `typescript-${version}`);
  await here.node([here.add('scripts/typecheck.cjs'), compiler, JSON.stringify(settings)]);
}

/** Adds a spec that gets nestbox from the preset, and whose exception a second copy of Nest would not know. */
export function addPresetSpec(here) {
  for (const name of ['routes.cjs', 'status.cjs']) here.add(`../runners/fixtures/one-nest/${name}`);
  here.add('../runners/fixtures/one-nest/own/at-the-top.spec.js', { as: 'own/a.spec.js' });
  here.write('jest.config.json', { preset: 'nestbox', transform: {} });
}

export function presetAnswers(here) {
  addPresetSpec(here);
  return here.node([bin(here, 'jest'), '--runInBand']);
}
