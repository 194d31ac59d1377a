// Links each class that a `configure()` applies.
import { nameOf } from '../../../errors/names';
import { missingProviders, problemsOf } from '../../../graph/check/check';
import { linkAlone } from '../../../graph/link/link';
import { type ModuleNode, moduleName } from '../../../graph/plan/module';
import type { Plan } from '../../../graph/plan/plan';
import type { Facts } from '../facts';
import { type Finding, suspect, warning } from '../finding';
import type { Configured } from '../set-up/configure';
import { mayHaveMethod } from '../source-text';
import { undecorated } from './undecorated';

export function middleware({ linked: { plan }, configured }: Facts): Finding[] {
  return configured.flatMap((it) => [
    ...notChecked(it),
    ...[...it.applied].flatMap(([type, isCertain]) => examineClass(plan, it.module, type, isCertain)),
  ]);
}

function notChecked({ module, incomplete }: Configured): Finding[] {
  if (!incomplete) return [];
  const message = `${moduleName(module)}.configure() ${incomplete.reason}, so it may apply middleware that was not checked.`;
  return [incomplete.isOfPackage ? { unchecked: message } : warning('NOT_CHECKED', message)];
}

function examineClass(plan: Plan, module: ModuleNode, type: unknown, isCertain: boolean): Finding[] {
  const linked = linkAlone(plan, { module, token: type, role: 'provider', original: type });
  const problems = [...problemsOf(linked), ...missingProviders(linked, 'later')];
  const lacksUse = `${nameOf(type)} is applied as middleware, and seems to have no use(), without which Nest does not start.`;
  return [
    ...linked.findings.warnings.map((it) => ({ warning: it })),
    ...undecorated({ linked }),
    ...(mayHaveMethod(type, 'use') ? [] : [warning('MISSING_METHOD', lacksUse, 'implement NestMiddleware.')]),
    ...problems.map((problem) => (isCertain ? { problem } : suspect('If it is applied, ', problem))),
  ];
}
