// Where no constructor may run, the text of a class or a function is all that shows what it would do.
import { type Fields, hasFields } from '../../metadata/predicates';
import { parentOf } from '../../metadata/read/reflect';
import type { Type } from '../../metadata/types';

/** The text of a function, or of a class and those that it extends. */
export function textOf(code: object): string {
  const texts = new Map<object, string>();
  for (let owner: object | undefined = code; owner && !texts.has(owner); owner = parentOf(owner))
    texts.set(owner, Function.prototype.toString.call(owner));
  return [...texts.values()].join('\n');
}

/** Whether what a function does may depend on a value. */
export function hasBranch(code: object): boolean {
  return /\b(if|switch|for|while)\s*\(|&&|\|\||[^?]\?[^?.]/.test(textOf(code));
}

/** `false` only if an object, or each instance of a class, surely lacks the method. A constructor may add one. */
export function mayHaveMethod(classOrObject: unknown, name: string): boolean {
  if (!hasFields(classOrObject)) return false;
  if (typeof classOrObject[name] === 'function') return true;
  if (typeof classOrObject !== 'function') return false;
  const prototype = (classOrObject as Type).prototype as Fields | undefined;
  if (!prototype || name in prototype) return true;
  return new RegExp(String.raw`\b${name}\b\s*[=(:"']|Object\.(assign|defineProp)|new Proxy`).test(
    textOf(classOrObject),
  );
}
