/** A `describe` block, a test or a hook. */
interface Block {
  readonly timeout?: number;
  readonly hooks?: readonly Block[];
  readonly errors?: readonly unknown[];
  readonly children?: readonly Block[];
}

/** The part of jest-circus's state that nestbox uses. */
interface CircusState {
  /** Whether the tests have begun to run. */
  readonly hasStarted: boolean;
  readonly rootDescribeBlock: Block;
  readonly testTimeout: number;
  readonly unhandledErrors: readonly unknown[];
}

/** `undefined` before jest-circus has started, and under another test runner of Jest's. */
export function circusState(global: object = globalThis): CircusState | undefined {
  const key = Object.getOwnPropertySymbols(global).find(({ description }) => description === 'JEST_STATE_SYMBOL');
  return key && (global as { [key: symbol]: CircusState })[key];
}

/** Whether the spec file that has ended in this sandbox failed to load, or failed a test or a hook. */
export function hasFailed(global: object): boolean {
  const state = circusState(global);
  const hasErrors = ({ errors = [], children = [] }: Block): boolean => errors.length > 0 || children.some(hasErrors);
  return !!state && (!state.hasStarted || state.unhandledErrors.length > 0 || hasErrors(state.rootDescribeBlock));
}

/** The timeouts that the tests and hooks in this sandbox have, once they are running. */
export function timeLimits(global: object): Set<number> {
  const state = circusState(global);
  if (!state?.hasStarted) return new Set();
  const limitsOf = ({ timeout, hooks = [], children = [] }: Block): number[] => [
    timeout || state.testTimeout,
    ...[...hooks, ...children].flatMap(limitsOf),
  ];
  return new Set(limitsOf(state.rootDescribeBlock));
}
