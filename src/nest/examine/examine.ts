import type { Findings } from '../../graph/plan/findings';
import { type Facts, type Subject, factsOf } from './facts';
import type { Finding } from './finding';
import { middleware } from './rules/middleware';
import { brokenGraph, lateGaps, lazyModules, undiscovered } from './rules/providers';
import { refusedClasses } from './rules/refused-classes';
import { routeConflicts } from './rules/route-conflicts';
import { setUp } from './rules/set-up';
import { undecorated } from './rules/undecorated';
import { validation } from './rules/validation';

/** Each only reads the facts, so their order is only that of the report. */
const RULES: readonly ((facts: Facts) => Finding[])[] = [
  brokenGraph,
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

export interface Examination extends Findings {
  readonly facts: Facts;
  readonly unchecked: string[];
}

/** Finds all that is wrong with an application as it is written. */
export async function examine(subject: Subject): Promise<Examination> {
  const facts = await factsOf(subject);
  const findings = RULES.flatMap((rule) => rule(facts));
  return {
    facts,
    problems: findings.flatMap((it) => ('problem' in it ? it.problem : [])),
    warnings: findings.flatMap((it) => ('warning' in it ? it.warning : [])),
    unchecked: findings.flatMap((it) => ('unchecked' in it ? it.unchecked : [])),
  };
}
