/** Ends the command with exit code 2. */
export class CannotCompare extends Error {
  constructor(
    cause: string,
    /** What to type or to change. */
    readonly fix: string,
    /** What the runner printed last, or the files that are concerned. */
    readonly detail = '',
  ) {
    super(cause);
  }
}
