/**
 * The nearest callers of `callee`, or `undefined` where the engine does not show them. A runner gets no chance to map the
 * frames to their source, which is slow.
 */
export function framesAbove(callee: (...args: never[]) => unknown, depth: number): NodeJS.CallSite[] | undefined {
  const [format, limit] = [Reflect.get(Error, 'prepareStackTrace') as unknown, Error.stackTraceLimit];
  const trace: { stack?: unknown } = {};
  Reflect.set(Error, 'prepareStackTrace', (_: unknown, frames: unknown) => frames);
  Reflect.set(Error, 'stackTraceLimit', depth);
  try {
    Error.captureStackTrace(trace, callee);
    return Array.isArray(trace.stack) ? (trace.stack as NodeJS.CallSite[]) : undefined;
  } finally {
    Reflect.set(Error, 'prepareStackTrace', format);
    Reflect.set(Error, 'stackTraceLimit', limit);
  }
}
