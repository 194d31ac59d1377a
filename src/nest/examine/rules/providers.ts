// What lets the application start, and may fail afterwards.
import { missingProviders } from '../../../graph/check/check';
import { listOf, nameOf } from '../../../metadata/errors/names';
import { withoutTheirLibrary } from '../../compile/undiscovered-providers';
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

const LIBRARIES = [
  ['ScheduleModule', 'scheduled jobs', 'forRoot()'],
  ['EventEmitterModule', 'event listeners', 'forRoot()'],
  ['CqrsModule', 'handlers', 'forRoot()'],
  ['BullModule', 'processors', 'registerQueue(…)'],
] as const;

export const undiscovered: Rule = ({ linked }, { warnings }) => {
  for (const [library, things, call] of LIBRARIES) {
    const owners = withoutTheirLibrary(linked.plan, library);
    if (owners.size === 0) continue;
    const message = `The ${things} of ${listOf(owners)} never run, since nothing looks for them.\nFix: import ${library}.${call}.`;
    warnings.push({ code: 'UNDISCOVERED_PROVIDER', message });
  }
};
