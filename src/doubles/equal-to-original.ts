import type { MockLibrary } from './mock-function';

const originals = new WeakMap<object, unknown>();
let isRegistered = false;

/** Has `toEqual` take `copy` for `original`, so that data which holds a function still equals what the spec gave. */
export function equalToOriginal<T extends object>(library: MockLibrary, copy: T, original: unknown): T {
  if (copy === original) return copy;
  originals.set(copy, original);
  if (!isRegistered) library.expect.addEqualityTesters?.([(a, b) => isCopy(a, b) || isCopy(b, a) || undefined]);
  isRegistered = true;
  return copy;
}

function isCopy(copy: unknown, original: unknown): boolean {
  return original !== undefined && originals.get(copy as object) === original;
}
