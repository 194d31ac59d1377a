// The runners that a Suite can run on.
import { join } from 'node:path';
import { labDirectory } from './labs.mjs';

export const nodeOf = (major) =>
  join(labDirectory(`node-${major}`), `node_modules/node-${process.platform}-${process.arch}/bin/node`);

function target(title, lab, nodeMajor) {
  const name = `${title}, Node ${nodeMajor ?? Number.parseInt(process.versions.node)}`;
  const node = nodeMajor ? nodeOf(nodeMajor) : process.execPath;
  return { name, lab, node, runner: title.startsWith('Jest') ? 'jest' : 'vitest' };
}

export const JEST_30 = target('Jest 30', 'newest');
export const JEST_29 = target('Jest 29.7', 'jest-29.7');
export const JEST_ON_24 = target('Jest 30', 'newest', 24);
export const JEST_WITH_SQLITE = target('Jest 30, better-sqlite3', 'better-sqlite3', 24);
export const JEST_WITH_INTERCEPTORS = target('Jest 30, nock and msw', 'interceptors', 24);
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
