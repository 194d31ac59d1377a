import type { ModuleNode } from '../graph/plan/module';
import type { Builtin } from '../graph/plan/settings';
import { ignore } from '../host/ignore';
import { Reflector } from '../metadata/decorators/reflector';
import { BUILTIN, INQUIRER, type LookupOptions, type ModuleRef, REQUEST } from '../metadata/tokens';
import { type ContextId, Scope } from '../metadata/types';
import type { Fields } from '../host/predicates';
import type { Engine } from './engine';

const BY_NAME = new Map<unknown, Builtin>([
  [REQUEST, { recipe: { useFactory: ignore, scope: Scope.REQUEST } }],
  [INQUIRER, { recipe: { useFactory: ignore, scope: Scope.TRANSIENT } }],
  ['Reflector', { recipe: { useClass: Reflector } }],
]);

/** What every container offers without a declaration. */
export function ownBuiltin(token: unknown): Builtin | undefined {
  if (typeof token !== 'function') return BY_NAME.get(token);
  if (!Object.hasOwn(token, BUILTIN)) return undefined;
  if ((token as unknown as Fields)[BUILTIN] === 'Reflector') return { recipe: { useClass: token } };
  return service((engine, module) => moduleRefFor(engine, module, token.prototype as object), true);
}

/** A builtin that is made from the container which it belongs to. */
export function service(useService: (engine: Engine, module: ModuleNode) => unknown, perModule = false): Builtin {
  return { perModule, recipe: { useService } };
}

/**
 * A `ModuleRef` that is an instance of the class the consumer asked for.
 * @param translate Turns an error into the one that this class's users expect.
 */
export function moduleRefFor(
  { resolver }: Engine,
  module: ModuleNode,
  prototype: object,
  translate: (error: unknown, subject: unknown) => unknown = (error) => error,
): ModuleRef {
  const translating = (subject: unknown, action: () => unknown): unknown => {
    try {
      return action();
    } catch (error) {
      throw translate(error, subject);
    }
  };
  const rejecting = (subject: unknown, work: Promise<unknown>): Promise<unknown> =>
    work.catch((error: unknown) => Promise.reject(translate(error, subject) as Error));
  const strictly = (options?: LookupOptions): LookupOptions => ({ ...options, strict: options?.strict ?? true });
  return Object.assign(Object.create(prototype) as ModuleRef, {
    get: (token: unknown, options?: LookupOptions) =>
      translating(token, () => resolver.get(module, token, strictly(options))),
    resolve: (token: unknown, context?: ContextId, options?: LookupOptions) =>
      rejecting(token, resolver.resolve(module, token, context, strictly(options))),
    create: (type: unknown, context?: ContextId) => rejecting(type, resolver.create(module, type, context)),
    introspect: (token: unknown) => translating(token, () => ({ scope: resolver.scopeOf(token) })),
    registerRequestByContextId: (request: unknown, context: ContextId) => resolver.registerRequest(request, context),
  });
}
