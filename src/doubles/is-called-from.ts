/**
 * Whether one of the nearest callers of `callee` has such a name. Some parts of a runner ask a double the very same
 * question for different ends. The runner gets no chance to map the frames to their source, which is slow.
 */
export function isCalledFrom(name: RegExp, callee: (...args: never[]) => unknown, depth: number): boolean {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is only put back
  const { prepareStackTrace, stackTraceLimit } = Error;
  const trace: { stack?: unknown } = {};
  try {
    Error.prepareStackTrace = (_, frames): boolean => frames.some((frame) => name.test(frame.getFunctionName() ?? ''));
    Error.stackTraceLimit = depth;
    Error.captureStackTrace(trace, callee);
    return trace.stack === true;
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}
