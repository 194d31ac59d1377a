/** What can be wrong with a module graph. */
export type ProblemCode =
  | 'MISSING_PROVIDER'
  | 'NOT_EXPORTED'
  | 'NOT_IMPORTED'
  | 'EXPORT_WITHOUT_PROVIDER'
  | 'UNDEFINED_IMPORT'
  | 'INVALID_MODULE'
  | 'AMBIGUOUS_MODULE'
  | 'INVALID_PROVIDER'
  | 'CIRCULAR_DEPENDENCY'
  | 'MOCKER_FAILED'
  | 'SKIPPED_PROVIDER'
  | 'IMPORT_CYCLE'
  | WarningCode;

export const WARNING_CODES = [
  'UNUSED_OVERRIDE',
  'SHADOWED_PROVIDER',
  'MISSING_METADATA',
  'NOT_A_HANDLER',
  'LOST_TYPE',
  'UNDISCOVERED_PROVIDER',
  'NOT_INITIALIZED',
  'REPLACED_ADAPTER',
  'PARTIAL_OVERRIDE',
  'IGNORED_CONFIG',
  // Only check() and routes() give these.
  'UNVALIDATED_PARAMETER',
  'UNREAD_SCHEMA',
  'MISSING_DECORATOR',
  'MISSING_METHOD',
  'SUSPECT_DEPENDENCY',
  'SHADOWED_ROUTE',
  'INVALID_ROUTE',
  'NOT_CHECKED',
] as const;

/** What compiles, but is probably not what the spec meant. */
export type WarningCode = (typeof WARNING_CODES)[number];

/** The stable `code` of a {@link NestboxError}. */
export type ErrorCode =
  | ProblemCode
  | 'INVALID_GRAPH'
  | 'INVALID_ARGUMENT'
  | 'COMPILE_TIMEOUT'
  | 'UNKNOWN_TOKEN'
  | 'UNKNOWN_MODULE'
  | 'UNKNOWN_HANDLER'
  | 'AMBIGUOUS_TOKEN'
  | 'SCOPED_PROVIDER'
  | 'ASYNC_PROVIDER'
  | 'NOT_A_MOCK'
  | 'NO_DOUBLES'
  | 'UNSTUBBED_CALL'
  | 'NOT_VERIFIED'
  | 'NO_CONTAINER'
  | 'CONTAINER_CLOSED'
  | 'NEEDS_APPLICATION'
  | 'NO_RESPONSE'
  | 'LOG_MISMATCH'
  | 'DATABASE_FAILED'
  | 'NO_DATABASES'
  | 'BACKGROUND_FAILED'
  | 'SETTLE_TIMEOUT'
  | 'NOT_TRACKED'
  | 'TOO_MANY_TICKS'
  | 'MAIN_FAILED'
  | 'MISSING_PACKAGE'
  | 'DUPLICATE_NEST'
  | 'UNSUPPORTED_NEST';

/** What is wrong, in words. */
export interface Explained {
  readonly message: string;
  /** What to change, where there is one answer. The message ends with it. */
  readonly fix?: string;
}

export function explained(reason: string, fix?: string): Explained {
  return fix === undefined ? { message: reason } : { message: `${reason}\nFix: ${fix}`, fix };
}

/** One fault of a module graph. */
export interface Problem extends Explained {
  readonly code: ProblemCode;
  /** Names of the modules and providers that lead to the fault. */
  readonly path: readonly string[];
  readonly cause?: unknown;
}

/** A likely mistake that does not stop a module from compiling. */
export interface Warning extends Explained {
  readonly code: WarningCode;
}

export interface ErrorDetails {
  readonly problems?: readonly Problem[];
  readonly fix?: string;
  readonly cause?: unknown;
}

const BRAND = Symbol.for('nestbox.error');

/** Every error that nestbox raises. */
export class NestboxError extends Error {
  override readonly name: string = 'NestboxError';
  readonly code: ErrorCode;
  /** All that is wrong with the graph when `code` is `INVALID_GRAPH`; otherwise empty. */
  declare readonly problems: readonly Problem[];
  /** What went wrong: the message without its fix. */
  declare readonly reason: string;
  /** What to change, where the error has one answer. The message ends with it. */
  declare readonly fix: string | undefined;

  constructor(code: ErrorCode, reason: string, details: ErrorDetails = {}) {
    super(explained(reason, details.fix).message, 'cause' in details ? { cause: details.cause } : undefined);
    this.code = code;
    // Not enumerable: runners print an error's fields, and the message already lists these.
    Object.defineProperties(this, {
      problems: { value: details.problems ?? [] },
      reason: { value: reason },
      fix: { value: details.fix },
      [BRAND]: { value: true },
    });
  }

  /** Holds across entry points and module formats, each of which has its own copy of this class. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

const PROBLEMS_SHOWN = 20;

/** One entry of a numbered list. */
export function formatProblem({ code, message, path }: Problem, index: number): string {
  const trail = path.length > 1 && code !== 'CIRCULAR_DEPENDENCY' ? `\nPath: ${path.join(' → ')}` : '';
  return `${index + 1}) ${code}  ${(message + trail).replaceAll('\n', '\n   ')}`;
}

export function graphError(subject: string, problems: readonly Problem[]): NestboxError {
  const count = problems.length;
  const parts = problems.slice(0, PROBLEMS_SHOWN).map(formatProblem);
  if (count > PROBLEMS_SHOWN) parts.push(`… and ${count - PROBLEMS_SHOWN} more, all in error.problems.`);
  const title = `${count} problem${count === 1 ? '' : 's'} in ${subject}`;
  const caused = problems.find((problem) => 'cause' in problem);
  return new NestboxError('INVALID_GRAPH', [title, ...parts].join('\n\n'), {
    problems,
    ...(caused && { cause: caused.cause }),
  });
}
