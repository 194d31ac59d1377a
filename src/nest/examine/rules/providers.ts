import { listOf, nameOf } from '../../../errors/names';
import { missingProviders } from '../../../graph/check/check';
import { unimportedLibraries } from '../../compile/undiscovered-providers';
import { nestTokenName } from '../../installed/nest-token-name';
import type { Facts } from '../facts';
import { type Finding, suspect, warning } from '../finding';

/** What `compile()` finds too. */
export function brokenGraph({ linked, graphProblems }: Facts): Finding[] {
  return [...graphProblems.map((problem) => ({ problem })), ...linked.findings.warnings.map((it) => ({ warning: it }))];
}

export function lateGaps({ linked }: Facts): Finding[] {
  const late = 'Your Nest starts with this, and fails when the scoped provider is first resolved:\n';
  return missingProviders(linked, 'later').map((problem) => suspect(late, problem));
}

export function lazyModules({ linked: { bindings } }: Facts): Finding[] {
  const loaders = bindings.filter(({ needs }) => needs.some((it) => nestTokenName(it.token) === 'LazyModuleLoader'));
  if (loaders.length === 0) return [];
  const reason = `The modules that ${listOf(loaders, ({ token }) => nameOf(token))} may load lazily were not checked.`;
  return [warning('NOT_CHECKED', reason, 'check each, with the global modules that it needs.')];
}

export function undiscovered({ linked }: Facts): Finding[] {
  return unimportedLibraries(linked.plan).map((it) => ({ warning: it }));
}
