import * as keys from '../keys';
import { ownKeys, parentOf, readOwn } from './reflect';
import type { ScopeOptions, Type } from '../types';
import { isClass, isObject } from '../../host/predicates';
import { isForwardRef } from './forward-ref';

/** One thing that a class or a factory asks for. */
export interface Dependency {
  readonly token: unknown;
  /** The argument's index, or the property's name. */
  readonly key: number | string | symbol;
  readonly optional: boolean;
  /** Declared with `forwardRef`, which allows a cycle. */
  readonly forward: boolean;
}

/** What the decorators of a class, and of the classes it extends, say about it. */
export interface ClassDescription {
  /** Constructor parameters in order, then properties. */
  readonly needs: readonly Dependency[];
  readonly options: ScopeOptions | undefined;
  /** Decorated, but the compiler wrote no types for its constructor's parameters. */
  readonly lacksMetadata: boolean;
  /** A gateway or resolver: like a controller, it runs behind the global enhancers. */
  readonly isEntry: boolean;
  readonly hasClassEnhancers: boolean;
}

const NONE: readonly never[] = [];

/** What is remembered of a class. Reading it again is slow, as no two classes have the same shape. */
interface Lineage {
  readonly type: object;
  readonly parent: Lineage | undefined;
}

const lineages = new WeakMap<object, Lineage>();

function lineageOf(type: object, heirs: readonly object[] = NONE): Lineage {
  let lineage = lineages.get(type);
  if (!lineage) {
    const base = parentOf(type);
    lineage = { type, parent: base && !heirs.includes(base) ? lineageOf(base, [...heirs, type]) : undefined };
    lineages.set(type, lineage);
  }
  return lineage;
}

/** As `isClass`, but much quicker for a class that has been read before. */
export function isKnownClass(value: unknown): value is Type<object> {
  return lineages.has(value as object) || isClass(value);
}

/**
 * A class's metadata under one key, its own or inherited. Quicker than `Reflect.getMetadata` when there is none.
 * @param member For what a parameter decorator has written on the class, under a method's name.
 */
export function readClass<T>(key: string, type: object, member?: string): T | undefined {
  for (let owner: Lineage | undefined = lineageOf(type); owner; owner = owner.parent) {
    const value = readOwn<T>(key, owner.type, member);
    if (value !== undefined) return value;
  }
  return undefined;
}

/** Unwraps `forwardRef`, so it may throw what the user's arrow throws. */
export function dependencyOn(token: unknown, key: Dependency['key'], optional: boolean): Dependency {
  const forward = isForwardRef(token);
  return { token: forward ? token.forwardRef() : token, key, optional, forward };
}

export function describeInjectList(inject: readonly unknown[]): Dependency[] {
  return Array.from(inject, (entry, index) =>
    isObject(entry) && 'token' in entry
      ? dependencyOn(entry.token, index, Boolean(entry.optional))
      : dependencyOn(entry, index, false),
  );
}

/** Metadata is read afresh, since specs redefine it between compiles. One pass over the keys keeps it cheap. */
export function describeClass(type: Type<object>): ClassDescription {
  let types: readonly unknown[] | undefined;
  let tokens: readonly { index: number; param: unknown }[] | undefined;
  let optional: readonly number[] | undefined;
  let properties: readonly { key: string | symbol; type: unknown }[] | undefined;
  let optionalProperties: readonly (string | symbol)[] | undefined;
  let options: ScopeOptions | null | undefined;
  let decorated = false;
  let isEntry = false;
  let hasClassEnhancers = false;

  for (let lineage: Lineage | undefined = lineageOf(type); lineage; lineage = lineage.parent) {
    const owner = lineage.type;
    const own = ownKeys(owner);
    for (let index = 0; index < own.length; index++) {
      const key = own[index];
      switch (key) {
        case keys.PARAM_TYPES:
          types ??= readOwn(key, owner);
          break;
        case keys.PARAM_TOKENS:
          tokens ??= readOwn(key, owner);
          break;
        case keys.OPTIONAL_PARAMS:
          optional ??= readOwn(key, owner);
          break;
        case keys.PROPERTY_TOKENS:
          properties ??= readOwn(key, owner);
          break;
        case keys.OPTIONAL_PROPERTIES:
          optionalProperties ??= readOwn(key, owner);
          break;
        case keys.SCOPE:
          // A bare @Injectable() writes `undefined`, which hides the parent's scope.
          if (options === undefined) options = readOwn<ScopeOptions>(key, owner) ?? null;
          break;
        case keys.INJECTABLE:
        case keys.CONTROLLER:
          decorated = true;
          break;
        case keys.ENTRY_PROVIDER:
          isEntry = true;
          break;
        case keys.GUARDS:
        case keys.INTERCEPTORS:
        case keys.PIPES:
        case keys.FILTERS:
          hasClassEnhancers = true;
      }
    }
    // @Optional() belongs to the constructor it was written on, not to a subclass's own.
    if (types || tokens) optional ??= NONE;
  }

  let parameters = types ?? NONE;
  if (tokens) {
    const merged = [...parameters];
    for (const { index, param } of tokens) merged[index] = param;
    parameters = merged;
  }
  const { length } = parameters;
  const lacksMetadata = decorated && !types && type.length > length && !optional?.includes(length);
  const needs = new Array<Dependency>(length);
  for (let index = 0; index < length; index++)
    needs[index] = dependencyOn(parameters[index], index, optional?.includes(index) ?? false);
  if (properties) {
    for (const { key, type: token } of properties)
      needs.push(dependencyOn(token, key, optionalProperties?.includes(key) ?? false));
  }
  return { needs, options: options ?? undefined, lacksMetadata, isEntry, hasClassEnhancers };
}

/** Whether `@nestjs/common`, and not nestbox, decorated this class. */
export function isDecoratedByNest(type: unknown): boolean {
  if (typeof type !== 'function') return false;
  const own = ownKeys(type);
  const marks = [keys.INJECTABLE, keys.CONTROLLER, keys.CATCH, 'providers', 'imports', 'controllers'];
  return !own.includes(keys.OWN) && marks.some((mark) => own.includes(mark));
}
