// Some parts of a runner ask a double the very same question for different ends, and only the stack tells them apart.
// In doubt a double answers as a plain mock or object would.
import { framesAbove } from '../host/frames-above';
import type { MockLibrary } from './libraries/library';

type Callee = (...args: never[]) => unknown;

function mayBeCalledFrom({ isForeign }: MockLibrary, name: RegExp, callee: Callee, depth: number): boolean {
  return framesAbove(callee, depth)?.some((frame) => name.test(frame.getFunctionName() ?? '')) ?? !isForeign;
}

export function mayBeSnapshot(library: MockLibrary, getMockName: Callee): boolean {
  return mayBeCalledFrom(library, library.internals.serializer, getMockName, 1);
}

/** Whether a matcher may be looking for a property. It may always be, if the runner's own is not known by its name. */
export function mayBeMatcher(library: MockLibrary, getPrototypeOf: Callee): boolean {
  const isSearch = (callee: Callee): boolean => mayBeCalledFrom(library, library.internals.propertySearch, callee, 3);
  if (isSearch(getPrototypeOf)) return true;
  const hiding = (): object | null => (isSearch(hiding) ? null : { hidden: 1 });
  const probe = new Proxy({}, { getPrototypeOf: hiding, get: (_, key) => (key === 'hidden' ? 1 : undefined) });
  return library.contains?.(probe, { hidden: 1 }) ?? false;
}
