// The user cannot change a package, so what is only suspect in one gets no warning. Both signs are guesses.
import { requireOwn } from '../../host/require-own';

const IN_PACKAGE = /[\\/]node_modules[\\/]/;

/** Whether a loaded CommonJS file of a package exports the class. */
export function isFromPackage(type: { name: string }): boolean {
  const has = (exports: unknown): boolean => Object.getOwnPropertyDescriptor(exports ?? {}, type.name)?.value === type;
  return Object.keys(requireOwn.cache).some((file) => IN_PACKAGE.test(file) && has(requireOwn.cache[file]?.exports));
}

/** For a function that is running. This also tells of an ES module. */
export function isCalledByPackage(callee: (...args: never[]) => unknown): boolean {
  const holder = { stack: '' };
  Error.captureStackTrace(holder, callee);
  return IN_PACKAGE.test(String(holder.stack).split('\n')[1] ?? '');
}
