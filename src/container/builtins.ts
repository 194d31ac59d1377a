import type { Builtin, ModuleNode } from '../graph/model';
import { ignore } from '../graph/steps';
import { Reflector } from '../metadata/reflector';
import { BUILTIN, INQUIRER, type LookupOptions, type ModuleRef, REQUEST } from '../metadata/tokens';
import { type ContextId, Scope } from '../metadata/types';
import type { Fields } from '../metadata/values';
import type { Engine } from './engine';

const BY_NAME = new Map<unknown, Builtin>([
  [REQUEST, { recipe: { useFactory: ignore, scope: Scope.REQUEST } }],
  [INQUIRER, { recipe: { useFactory: ignore, scope: Scope.TRANSIENT } }],
  ['Reflector', { recipe: { useClass: Reflector } }],
]);

/** What every container offers without a declaration. */
export function ownBuiltin(engine: Engine, token: unknown, module: ModuleNode): Builtin | undefined {
  if (typeof token !== 'function') return BY_NAME.get(token);
  if (!Object.hasOwn(token, BUILTIN)) return undefined;
  if ((token as unknown as Fields)[BUILTIN] === 'Reflector') return { recipe: { useClass: token } };
  return { local: true, recipe: { useValue: moduleRefFor(engine, module, token.prototype as object) } };
}

/**
 * A `ModuleRef` that is an instance of the class the consumer asked for.
 * @param translate Turns an error into the one that this class's users expect.
 */
export function moduleRefFor(
  engine: Engine,
  module: ModuleNode,
  prototype: object,
  translate: (error: unknown, subject: unknown) => unknown = (error) => error,
): ModuleRef {
  const rethrow =
    (subject: unknown) =>
    (error: unknown): never => {
      throw translate(error, subject);
    };
  const guard = <T>(subject: unknown, action: () => T): T => {
    try {
      return action();
    } catch (error) {
      return rethrow(subject)(error);
    }
  };
  const strictly = (options?: LookupOptions): LookupOptions => ({ ...options, strict: options?.strict ?? true });
  return Object.assign(Object.create(prototype) as ModuleRef, {
    get: (token: unknown, options?: LookupOptions): unknown =>
      guard(token, () => engine.resolver.get(module, token, strictly(options))),
    resolve: (token: unknown, context?: ContextId, options?: LookupOptions): Promise<unknown> =>
      engine.resolver.resolve(module, token, context, strictly(options)).catch(rethrow(token)),
    create: (type: unknown, context?: ContextId): Promise<unknown> =>
      engine.resolver.create(module, type, context).catch(rethrow(type)),
    introspect: (token: unknown): unknown => guard(token, () => ({ scope: engine.resolver.scopeOf(token) })),
    registerRequestByContextId: (request: unknown, context: ContextId): void =>
      engine.resolver.registerRequest(request, context),
  });
}
