import { classOf, isObject, isPlainObject } from '../host/predicates';

/** How a token, or a wrong value given in place of one, is written in a message. Never throws. */
export function nameOf(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') {
    return isMixin(value) ? '(mixin)' : (typeof value.name === 'string' && value.name) || '(anonymous)';
  }
  if (!isObject(value)) return String(value);
  if (Array.isArray(value)) return 'an array';
  const type = classOf(value);
  return type && !isPlainObject(value) ? `an instance of ${nameOf(type)}` : 'an object';
}

/** Nest's mixin() gives a random name, which says nothing and differs from run to run. */
export function isMixin({ name }: { name: unknown }): boolean {
  return typeof name === 'string' && /^[0-9a-f]{21}$/.test(name);
}

/** A token's name without quotes, for paths and diagrams. */
export function labelOf(token: unknown): string {
  return typeof token === 'string' ? token : nameOf(token);
}

/** What to write in `providers` for a token. A symbol is named apart, since to write `Symbol(…)` makes another one. */
export function providerFor(token: unknown): string {
  if (typeof token === 'function') return nameOf(token);
  if (typeof token === 'symbol') return `{ provide: …, useValue: … } for ${nameOf(token)}`;
  return `{ provide: ${nameOf(token)}, useValue: … }`;
}

const NAMES_SHOWN = 12;

/** The first few of `items`, named and joined. */
export function listOf<T>(items: Iterable<T>, name: (item: T) => string = nameOf): string {
  const names: string[] = [];
  for (const item of items) {
    if (names.length === NAMES_SHOWN) return `${names.join(', ')}, …`;
    names.push(name(item));
  }
  return names.join(', ') || 'nothing';
}

export function messageOf(error: unknown): string {
  return isObject(error) && typeof error.message === 'string' ? error.message : labelOf(error);
}
