import { useContext } from 'react';
import type { Engine } from '../container/engine';
import { NestboxError } from '../errors/errors';
import type { InjectionToken } from '../metadata/types';
import { expectFunction, invalidArgument } from '../errors/argument-checks';
import { nameOf } from '../errors/names';
import { isObject } from '../host/predicates';
import { EngineContext } from './components';
import type { Loose } from '../host/loose';

/** A token, or one that may be missing. */
export type Injection = InjectionToken | { token: InjectionToken; optional?: boolean };

type Instance<T> = T extends { prototype: infer I } ? I : Loose;

/** The instances for a list of injections. */
export type Injected<T extends readonly Injection[]> = {
  -readonly [I in keyof T]: T[I] extends { token: infer Token }
    ? Instance<Token> | (T[I] extends { optional: true } ? undefined : never)
    : Instance<T[I]>;
};

/** The nearest container's instance for a token. A scoped provider has one instance for that container. */
export function useInject<T = Loose>(token: InjectionToken<T>, options: { optional: true }): T | undefined;
export function useInject<T = Loose>(token: InjectionToken<T>, options?: { optional?: false }): T;
export function useInject(token: InjectionToken, options?: { optional?: boolean }): unknown {
  return inject(useContext(EngineContext), { token, ...options });
}

/** The instances for several tokens, in order. */
export function useInjectMany<const T extends readonly Injection[]>(...tokens: T): Injected<T> {
  const engine = useContext(EngineContext);
  return tokens.map((injection) => inject(engine, injection)) as Injected<T>;
}

/** Makes a hook of `use`, which gets the hook's own parameters and, as `inject`, the instances of these tokens. */
export function hookFactory<const T extends readonly Injection[], R, P extends object = object>(definition: {
  use: (parameters: P & { inject: Injected<T> }) => R;
  inject: T;
}): (...parameters: object extends Omit<P, 'inject'> ? [Omit<P, 'inject'>?] : [Omit<P, 'inject'>]) => R {
  const { use, inject: tokens } = definition;
  expectFunction('hookFactory({ use })', use);
  if (!Array.isArray(definition.inject)) throw invalidArgument('hookFactory({ inject })', 'an array of tokens', tokens);
  return function useInjected(...[parameters]): R {
    return use({ ...(parameters as P), inject: useInjectMany<T>(...tokens) });
  };
}

function inject(engine: Engine | undefined, injection: Injection): unknown {
  const { token, optional } = isObject(injection) ? injection : { token: injection, optional: false };
  if (engine) return engine.resolver.getNow(token, optional ?? false);
  const reason = `${nameOf(token)} cannot be injected: there is no container above this component.`;
  const fix =
    'wrap the component with provideModuleToComponent(module, Component), or render it in <ContainerProvider container={…}>.';
  throw new NestboxError('NO_CONTAINER', reason, { fix });
}
