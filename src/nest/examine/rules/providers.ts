// What lets the application start, and may fail afterwards.
import { missingProviders } from '../../../graph/check/check';
import { listOf, nameOf } from '../../../errors/names';
import { unimportedLibraries } from '../../compile/undiscovered-providers';
import { nestTokenName } from '../../installed/nest-token-name';
import type { Rule } from './rule';

export const lateGaps: Rule = ({ linked }, { warnings }) => {
  const late = 'Your Nest starts with this, and fails when the scoped provider is first resolved:';
  for (const { message } of missingProviders(linked, 'later'))
    warnings.push({ code: 'SUSPECT_DEPENDENCY', message: `${late}\n${message}` });
};

export const lazyModules: Rule = ({ linked: { bindings } }, { warnings }) => {
  const loaders = bindings.filter(({ needs }) => needs.some((it) => nestTokenName(it.token) === 'LazyModuleLoader'));
  if (loaders.length === 0) return;
  const fault = `The modules that ${listOf(loaders, ({ token }) => nameOf(token))} may load lazily were not checked.`;
  warnings.push({ code: 'NOT_CHECKED', message: `${fault}\nFix: check each, with the global modules that it needs.` });
};

export const undiscovered: Rule = ({ linked }, { warnings }) => {
  warnings.push(...unimportedLibraries(linked.plan));
};
