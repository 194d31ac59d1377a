// The enhancers that the application itself names, whatever a spec has put in their place. Each is a class, an instance,
// or `Unbuilt`.
import { type Declaration, isScopedGlobal } from '../../graph/plan/binding';
import type { Plan } from '../../graph/plan/plan';
import { getOrMake } from '../../host/get-or-make';
import { CUSTOM_ARG, ParamSource } from '../../metadata/keys';
import { ENHANCERS, type EnhancerKind, type RouteArgument, routeArgumentsOf } from '../../metadata/read/enhancers';
import type { Type } from '../../metadata/types';
import { hasMethod } from './source-text';

/** An enhancer whose class is not known, since a factory that has not run makes it. */
export class Unbuilt {
  /** @param source The factory, or its token. */
  constructor(readonly source: unknown) {}
}

export type Globals = (kind: EnhancerKind) => readonly unknown[];

/**
 * In Nest's order: the `APP_*` singletons, what `useGlobal…()` has added, and then the scoped `APP_*` providers.
 * @param plan One without overrides.
 * @param resultOf What a factory has given.
 */
export function globalsOf(
  plan: Plan,
  added: Globals,
  resultOf = (factory: unknown): unknown => new Unbuilt(factory),
): Globals {
  const own = (declaration: Declaration): unknown => {
    const provider = behindAliases(plan, declaration);
    if (!provider) return new Unbuilt(declaration.needs[0]?.token);
    if (provider.kind === 'class') return provider.source;
    const value = provider.kind === 'factory' ? resultOf(provider.source) : provider.source;
    return isClassAsValue(value, declaration.global!.kind) ? undefined : value;
  };
  const lists = new Map<EnhancerKind, unknown[]>();
  return (kind) =>
    getOrMake(lists, kind, () => {
      const all = plan.catalog.globalEnhancers.filter(({ global }) => global!.kind === kind);
      const [first, last] = [all.filter((it) => !isScopedGlobal(it)), all.filter(isScopedGlobal)];
      return [...first.map(own), ...added(kind), ...last.map(own)].filter(Boolean);
    });
}

/** Nest does not construct a class that it is given in place of a global enhancer's instance. */
export function isClassAsValue(value: unknown, kind: EnhancerKind): boolean {
  return typeof value === 'function' && !hasMethod(value, ENHANCERS[kind].method);
}

export function behindAliases(plan: Plan, first: Declaration): Declaration | undefined {
  const way = new Set([first]);
  for (const step of way) {
    if (step.kind !== 'alias') return step;
    const { token } = step.needs[0]!;
    const next = plan.nearby(step.module, token) ?? plan.ambient(step.module, token);
    if (next) way.add(next);
  }
  return undefined;
}

export interface Parameter extends RouteArgument {
  readonly source: ParamSource | 'custom';
}

const { Request, Response, Next, Headers, Session, Host, Ip } = ParamSource;
const WITHOUT_PIPES: unknown[] = [Request, Response, Next, Headers, Session, Host, Ip];

/** The parameters that pipes get, in the order in which Nest starts on them: the last first. */
export function pipedParameters(type: Type, method: string): Parameter[] {
  return Object.entries(routeArgumentsOf(type, method) ?? {})
    .map(([key, it]): Parameter => ({ ...it, source: key.includes(CUSTOM_ARG) ? 'custom' : Number.parseInt(key) }))
    .filter(({ source }) => !WITHOUT_PIPES.includes(source));
}
