// TypeScript records a constructor's types only for a class that has a decorator. Without one, Nest passes no arguments
// and starts. JavaScript does not show which parameters are optional, so this is never more than a warning.
import { nameOf } from '../../../errors/names';
import * as keys from '../../../metadata/keys';
import { sourceTextOf } from '../../../host/predicates';
import { ownKeys, parentOf } from '../../../metadata/read/reflect';
import type { Type } from '../../../metadata/types';
import type { Facts } from '../facts';
import { type Finding, warning } from '../finding';
import { isFromPackage } from '../from-package';
import { oneForEachClass } from './one-for-each-class';

/** A class with any of these has a decorator. If it still has no types, that is `MISSING_METADATA`. */
const DECORATED: unknown[] = [keys.PARAM_TYPES, keys.INJECTABLE, keys.CONTROLLER];

/** The classes whose constructor has parameters that will be `undefined` for want of a decorator. */
export function undecorated({ linked }: Pick<Facts, 'linked'>): Finding[] {
  return oneForEachClass(linked.bindings).flatMap(({ source, needs, module }) => {
    const given = needs.filter(({ key }) => typeof key === 'number').length;
    const owner = constructorOwner(source as Type);
    if (!owner || owner.length <= given || isFromPackage(module.type)) return [];
    const isOwn = owner === source;
    // Libraries' base classes, such as PrismaClient and EventEmitter, take options that may be left out.
    if (!isOwn && !usesUnchecked(owner, given)) return [];
    const name = nameOf(owner);
    const reason = `${isOwn ? name : `${nameOf(source)} extends ${name}, which`} has constructor parameters and no decorator, so they will be undefined.`;
    const fix = `put @Injectable() on ${name}. If they are optional, give them default values, or provide it with useFactory.`;
    return warning('MISSING_DECORATOR', reason, fix);
  });
}

/** The nearest class that has constructor parameters, unless a decorator has recorded a constructor on the way. */
function constructorOwner(type: Type): Type | undefined {
  for (let owner: Type | undefined = type; owner; owner = parentOf(owner) as Type | undefined) {
    const own = ownKeys(owner);
    if (own.includes(keys.PARAM_TYPES)) return undefined;
    if (owner.length > 0) return own.some((key) => DECORATED.includes(key)) ? undefined : owner;
    if (!parentOf(owner) || CONSTRUCTOR.test(sourceTextOf(owner))) return undefined;
  }
  return undefined;
}

const CONSTRUCTOR = /\bconstructor\s*\(([^)]*)\)/;

/** Whether the class has a parameter, from `first` on, that it neither tests nor hands to other code. */
function usesUnchecked(type: Type, first: number): boolean {
  const [declaration, list] = CONSTRUCTOR.exec(sourceTextOf(type)) ?? [];
  if (!declaration) return false;
  const code = sourceTextOf(type).replace(declaration, '');
  const names = list!.split(',').map((name) => name.trim());
  return names.slice(first, type.length).some((name) => {
    if (!/^\w+$/.test(name)) return false;
    const tested = String.raw`\b${name}\s*(\?|\|\||&&|[!=]==?)|(!|typeof |if\s*\(|\.\.\.)(this\.)?${name}\b(?!\.)`;
    return !new RegExp(String.raw`${tested}|[(,]\s*${name}\s*[,)]`).test(code);
  });
}
