import { middleware } from './middleware';
import { lateGaps, lazyModules, undiscovered } from './providers';
import { refusedClasses } from './refused-classes';
import type { Rule } from './rule';
import { setUp } from './set-up';
import { undecorated } from './undecorated';
import { validation } from './validation';

/** Nest's router can be asked only about an application that gets that far. */
const routeConflicts: Rule = async (examination, { problems, warnings }) => {
  const { linked, usesNest, isHttp, mounts, routes, isGuessed } = examination;
  const hasRoutes =
    usesNest && isHttp && (mounts.length > 0 || linked.bindings.some(({ role }) => role === 'controller'));
  if (!hasRoutes || problems.some(({ code }) => code !== 'NOT_CHECKED')) return;
  const found = await (await routes()).conflicts(isGuessed, mounts);
  problems.push(...found.problems);
  warnings.push(...found.warnings);
};

/** In the order in which they run and report. */
export const RULES: readonly Rule[] = [
  lateGaps,
  lazyModules,
  undecorated,
  undiscovered,
  middleware,
  refusedClasses,
  setUp,
  routeConflicts,
  validation,
];
