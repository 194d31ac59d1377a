import { moduleRefFor } from '../../container/builtins';
import type { Engine } from '../../container/engine';
import type { ModuleNode } from '../../graph/plan/module';
import { describeClass } from '../../metadata/read/classes';
import { NestboxError } from '../../errors/errors';
import type { ModuleRef } from '../../metadata/tokens';
import { labelOf } from '../../errors/names';
import { type AnyFunction, isClass } from '../../host/predicates';
import { internal } from '../installed/load-core';
import { handoverOf } from '../handover/handover';
import { tokenBehind } from '../handover/wrappers';

/** An instance of Nest's `ModuleRef`. Libraries catch its errors by class and read their text, so they are Nest's. */
export function nestModuleRef(engine: Engine, module: ModuleNode, prototype: object): ModuleRef {
  const reference = moduleRefFor(engine, module, prototype, (error, subject) => {
    const translated =
      error instanceof NestboxError && translate(error, subject, (token) => engine.visible(module, token), module);
    return translated ? Object.defineProperty(translated, 'cause', { value: error }) : error;
  });
  const resolve = reference.resolve.bind(reference) as AnyFunction;
  Object.assign(reference, { resolve: (token: unknown, ...rest: unknown[]) => resolve(tokenBehind(token), ...rest) });
  // Protected in Nest's types, and read by libraries all the same.
  return Object.defineProperties(reference, {
    container: { get: (): unknown => handoverOf(engine).mirror('ModuleRef.container').container },
    injector: { get: (): unknown => new (internal('Injector'))() },
  });
}

function translate(
  { code }: NestboxError,
  subject: unknown,
  visible: (token: unknown) => unknown,
  module: ModuleNode,
): Error | undefined {
  if (code === 'UNKNOWN_TOKEN') return new (internal('UnknownElementException'))(labelOf(subject));
  if (code === 'SCOPED_PROVIDER') return new (internal('InvalidClassScopeException'))(subject);
  if (!isClass(subject))
    return code === 'INVALID_ARGUMENT' ? new (internal('InvalidClassException'))(subject) : undefined;
  if (code !== 'INVALID_GRAPH') return undefined;

  const { needs } = describeClass(subject);
  const missing = needs.find(({ token, optional }) => !optional && !visible(token));
  if (!missing) return undefined;
  const dependencies = needs.filter(({ key }) => typeof key === 'number').map(({ token }) => token);
  const place = typeof missing.key === 'number' ? { index: missing.key, dependencies } : { key: missing.key };
  const host = { metatype: module.type };
  return new (internal('UnknownDependenciesException'))(subject.name, { ...place, name: missing.token }, host);
}
