// Where no constructor may run, the text of a class or a function is all that shows what it would do. That is a guess,
// so it may choose whether to warn, and never makes a problem.
import { type Fields, hasFields, sourceTextOf } from '../../host/predicates';
import { parentOf } from '../../metadata/read/reflect';
import type { Type } from '../../metadata/types';

/** The text of a function, or of a class and those that it extends. */
export function textOf(code: object): string {
  const texts = new Map<object, string>();
  for (let owner: object | undefined = code; owner && !texts.has(owner); owner = parentOf(owner))
    texts.set(owner, sourceTextOf(owner));
  return [...texts.values()].join('\n');
}

/** Whether an object has the method, or each instance of a class may have it, since a constructor can add one. */
export function mayHaveMethod(classOrObject: unknown, name: string): boolean {
  if (hasMethod(classOrObject, name)) return true;
  if (typeof classOrObject !== 'function') return false;
  const prototype = (classOrObject as Type).prototype as Fields | undefined;
  if (!prototype || name in prototype) return true;
  const sign = new RegExp(String.raw`\b${name}\b\s*[=(:"']|Object\.(assign|defineProp)|new Proxy`);
  return sign.test(textOf(classOrObject));
}

export function hasMethod(value: unknown, name: string): boolean {
  return hasFields(value) && typeof value[name] === 'function';
}
