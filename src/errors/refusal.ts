/** Why a command or the keeper of the databases cannot do its work, in words for the user. */
export class Refusal extends Error {
  constructor(
    cause: string,
    /** What to type or to change. */
    readonly fix: string,
    /** What a runner printed last, or the files that are concerned. */
    readonly detail = '',
  ) {
    super(cause);
  }
}
