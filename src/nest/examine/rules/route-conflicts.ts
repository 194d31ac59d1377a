// The paths that the platform refuses, and the routes that an earlier one hides.
import { isMixin, listOf, messageOf } from '../../../errors/names';
import { classOf, isObject, isPlainObject, sourceTextOf } from '../../../host/predicates';
import { declaredOn } from '../../../metadata/read/enhancers';
import type { Facts } from '../facts';
import { type Finding, problemIf } from '../finding';
import type { Globals } from '../own-enhancers';
import { type Path, describePath, handlerOf } from '../routes/paths';
import type { Shadow } from '../routes/shadows';
import type { Trial } from '../routes/trial';

export function routeConflicts({ trial, globals }: Pick<Facts, 'trial' | 'globals'>): Finding[] {
  if (!trial) return [];
  return [...trial.shadows.map((it) => shadowed(it, trial, globals)), ...refusals(trial)];
}

function refusals({ platform, isCertain, refusedRoute, refusedMounts }: Trial): Finding[] {
  const refusal = (subject: string, fix: string, refused: { cause: unknown; isCertain: boolean }): Finding => {
    const reason = `${subject} cannot be registered on ${platform}: ${messageOf(refused.cause)}`;
    return problemIf(isCertain && refused.isCertain, 'INVALID_ROUTE', reason, { fix, cause: refused.cause });
  };
  if (refusedRoute) {
    const subject = refusedRoute.route ? describePath(refusedRoute.route) : 'A route';
    return [refusal(subject, 'change its path, or remove it.', refusedRoute)];
  }
  const fix = 'change that path in forRoutes() or exclude().';
  return refusedMounts.map((mount) => refusal(`The middleware of ${mount.module}.configure()`, fix, mount));
}

/** It is a problem if a request that is meant for a guarded route gets its answer without that guard. */
function shadowed({ route, earlier, only }: Shadow, trial: Trial, globals: Globals): Finding {
  const running = [...globals('guard').map(guardClassOf), ...guardsOf(earlier)];
  const lacking = guardsOf(route).filter((guard) => !running.some((other) => mayBeSame(guard, other)));
  const loss = only ? `does not get ${only}` : 'gets no request';
  const without = lacking.length > 0 ? `, without ${listOf(lacking)}` : '';
  const reason = `${describePath(route)} ${loss}, since ${describePath(earlier)} comes first and answers${without}.`;
  const fix = 'declare it before that route, or change one of the paths.';
  return problemIf(trial.isCertain && lacking.length > 0, 'SHADOWED_ROUTE', reason, { fix });
}

function guardsOf(path: Path): unknown[] {
  return declaredOn(path.controller, handlerOf(path), 'guard').map(guardClassOf);
}

function guardClassOf(guard: unknown): unknown {
  return isObject(guard) && !isPlainObject(guard) ? classOf(guard) : guard;
}

/** Each call of a function such as `RoleGuard('admin')` gives another class, whatever its arguments. */
function mayBeSame(guard: unknown, other: unknown): boolean {
  if (typeof guard !== 'function' || typeof other !== 'function') return guard === other;
  const haveOneName = guard.name === other.name || (isMixin(guard) && isMixin(other));
  return haveOneName && sourceTextOf(guard) === sourceTextOf(other);
}
