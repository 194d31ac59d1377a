// What can be read of Jest from inside a spec file's sandbox. Nothing is patched here.

/** Whether the tests have begun to run. `undefined` before jest-circus has started, and under another test runner. */
export function haveTestsStarted(): boolean | undefined {
  const key = Object.getOwnPropertySymbols(globalThis).find(({ description }) => description === 'JEST_STATE_SYMBOL');
  return key && (globalThis as { [key: symbol]: { hasStarted: boolean } })[key]!.hasStarted;
}

/** The methods through which a console prints. Those of Jest's all end in two, which a library cannot have bound. */
export function writersOf(console: Console): string[] {
  return '_log' in console ? ['_log', '_logError'] : Object.keys(console).filter((name) => name !== 'Console');
}

/**
 * Whether `jest.isolateModules` is on the call stack, which is the only sign of it in a sandbox. This passes over Jest's
 * formatter, which would open the file of each frame to look for a source map.
 */
export function isIsolating(): boolean {
  const format: unknown = Reflect.get(Error, 'prepareStackTrace');
  Error.prepareStackTrace = (_error, frames): string => frames.map(String).join();
  try {
    return /\.isolateModules(Async)? /.test(new Error().stack ?? '');
  } finally {
    Reflect.set(Error, 'prepareStackTrace', format);
  }
}
