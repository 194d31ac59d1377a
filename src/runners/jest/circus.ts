/** The part of jest-circus's state that nestbox uses. */
interface CircusState {
  /** Whether the tests have begun to run. */
  readonly hasStarted: boolean;
}

/** `undefined` before jest-circus has started, and under another test runner of Jest's. */
export function circusState(): CircusState | undefined {
  const key = Object.getOwnPropertySymbols(globalThis).find(({ description }) => description === 'JEST_STATE_SYMBOL');
  return key && (globalThis as { [key: symbol]: CircusState })[key];
}
