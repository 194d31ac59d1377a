import { type Dependency, describeClass } from './classes';
import { PARAM_TYPES } from '../keys';
import { parentOf, read, readOwn } from './reflect';
import type { Type } from '../types';
import { type Fields, isObject } from '../../host/predicates';

/** A dependency with what Inversify can add to it. */
export interface TaggedDependency extends Dependency {
  /** `@named` as `named`, `@targetName` as `name`, `@unmanaged` as `unmanaged`, and custom tags. */
  readonly tags?: Fields;
  /** Declared with `@multiInject`. */
  readonly many?: boolean;
}

interface Injection {
  token?: unknown;
  many: boolean;
  tags: Fields;
}

/** Inversify 6 keeps a list of these for each parameter and property. */
interface Tag {
  key: PropertyKey;
  value: unknown;
}

/** Inversify 7 and 8 keep one of these. */
interface Element {
  kind: number;
  value?: unknown;
  name?: unknown;
  targetName?: unknown;
  tags?: Map<PropertyKey, unknown>;
}

const MANY_KIND = 0;
const UNMANAGED_KIND = 2;

function fromTags(list: readonly Tag[]): Injection {
  const injection: Injection = { many: false, tags: {} };
  for (const { key, value } of list) {
    if (key === 'inject' || key === 'multi_inject') {
      injection.token = value;
      injection.many = key === 'multi_inject';
    } else if (key !== 'optional') injection.tags[key] = value;
  }
  return injection;
}

function fromElement({ kind, value, name, targetName, tags }: Element): Injection {
  return {
    token: value,
    many: kind === MANY_KIND,
    tags: {
      ...(name !== undefined && { named: name }),
      ...(targetName !== undefined && { name: targetName }),
      ...(kind === UNMANAGED_KIND && { unmanaged: true }),
      ...Object.fromEntries(tags ?? []),
    },
  };
}

/** What Inversify's decorators wrote on this very class, by parameter index or property name. */
function ownInjections(type: object): Map<Dependency['key'], Injection> {
  const found = new Map<Dependency['key'], Injection>();
  for (const [index, tags] of Object.entries(readOwn<Record<string, Tag[]>>('inversify:tagged', type) ?? {})) {
    found.set(Number(index), fromTags(tags));
  }
  const properties = readOwn<Record<string | symbol, Tag[]>>('inversify:tagged_props', type) ?? {};
  for (const key of Reflect.ownKeys(properties)) found.set(key, fromTags(properties[key] ?? []));

  const modern = readOwn<{ constructorArguments: (Element | undefined)[]; properties: Map<string | symbol, Element> }>(
    '@inversifyjs/core/classMetadataReflectKey',
    type,
  );
  for (const [index, element] of modern?.constructorArguments.entries() ?? [])
    if (element) found.set(index, fromElement(element));
  modern?.properties.forEach((element, key) => found.set(key, fromElement(element)));
  return found;
}

function unwrap(token: unknown): unknown {
  return isObject(token) && typeof token.unwrap === 'function' ? (token.unwrap as () => unknown)() : token;
}

/** The dependencies of a class decorated by Nest, nestbox or Inversify: parameters in order, then properties. */
export function describeAnyClass(type: Type<object>): TaggedDependency[] {
  const needs = new Map<Dependency['key'], TaggedDependency>(describeClass(type).needs.map((need) => [need.key, need]));
  const seen = new Set<Dependency['key']>();
  let constructorFound = false;
  for (let owner: object | undefined = type; owner; owner = parentOf(owner)) {
    const injections = ownInjections(owner);
    for (const [key, { token, many, tags }] of injections) {
      const isParameter = typeof key === 'number';
      if (seen.has(key) || (isParameter && constructorFound)) continue;
      seen.add(key);
      const declared = isParameter ? needs.get(key)?.token : read('design:type', type.prototype as object, key);
      needs.set(key, { token: unwrap(token) ?? declared, key, optional: false, forward: false, many, tags });
    }
    constructorFound ||= readOwn(PARAM_TYPES, owner) !== undefined || injections.has(0);
  }
  const all = [...needs.values()];
  const count = Math.max(0, ...all.map(({ key }) => (typeof key === 'number' ? key + 1 : 0)));
  const parameters = Array.from(
    { length: count },
    (_, key) => needs.get(key) ?? { token: undefined, key, optional: false, forward: false },
  );
  return [...parameters, ...all.filter(({ key }) => typeof key !== 'number')];
}
