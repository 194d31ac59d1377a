import { NestboxError } from '../../errors/errors';
import { type AnyFunction, hasClassSyntax, isError, isPlainObject } from '../../host/predicates';
import type { LogLevel, LoggerService } from './logger';
import type { Loose } from '../../host/loose';

const { inspect, isDeepStrictEqual } = process.getBuiltinModule('node:util');

/** One call of a {@link CapturingLogger}. */
export interface CapturedLog {
  level: LogLevel;
  message: unknown;
  context?: string;
  /** The plain objects after the message, merged. */
  params?: Record<string, Loose>;
  error?: Error;
  stack?: string;
  /** The arguments as they were passed. */
  args: unknown[];
}

/** Matches entries that have all of these. A string `message` may be a part of the entry's. */
export interface CapturedLogFilter {
  level?: LogLevel;
  context?: string | RegExp;
  message?: string | RegExp;
  params?: Record<string, unknown>;
}

/** A filter, or a predicate. */
export type CapturedLogMatcher = CapturedLogFilter | ((entry: CapturedLog) => boolean);

/** The options of a {@link CapturingLogger}. Those that only style Nest's console output are accepted and unused. */
export interface CapturingLoggerOptions {
  /** Also writes each entry to stdout or stderr. */
  print?: boolean;
  logLevels?: LogLevel[];
  /** For calls that name none. */
  context?: string;
  /** `false` leaves `params` unset. */
  structuredParams?: boolean;
  [style: string]: unknown;
}

const SEVERITY: LogLevel[] = ['verbose', 'debug', 'log', 'warn', 'error', 'fatal'];
const ENTRIES_SHOWN = 50;

/** Records log calls for assertions. Pass it to `setLogger()` or `useLogger()`. It works with every Nest major. */
export class CapturingLogger implements LoggerService {
  private captured: CapturedLog[] = [];
  private readonly options: CapturingLoggerOptions;

  constructor(options: CapturingLoggerOptions = {}) {
    this.options = { ...options };
  }

  /** Oldest first. */
  get entries(): CapturedLog[] {
    return [...this.captured];
  }

  log(...args: Loose[]): void {
    this.capture('log', args);
  }

  error(...args: Loose[]): void {
    this.capture('error', args);
  }

  warn(...args: Loose[]): void {
    this.capture('warn', args);
  }

  debug(...args: Loose[]): void {
    this.capture('debug', args);
  }

  verbose(...args: Loose[]): void {
    this.capture('verbose', args);
  }

  fatal(...args: Loose[]): void {
    this.capture('fatal', args);
  }

  setLogLevels(levels: LogLevel[]): void {
    this.options.logLevels = levels;
  }

  setContext(context: string): void {
    this.options.context = context;
  }

  /** As in Nest: a listed level, or one more severe than all that are listed. */
  isLevelEnabled(level: LogLevel): boolean {
    const { logLevels = SEVERITY } = this.options;
    const isAbove = (other: LogLevel): boolean => SEVERITY.indexOf(level) > SEVERITY.indexOf(other);
    return logLevels.includes(level) || (logLevels.length > 0 && logLevels.every(isAbove));
  }

  /** The entries that match. */
  filter(matcher: CapturedLogMatcher = {}): CapturedLog[] {
    return this.captured.filter((entry) => matches(entry, matcher));
  }

  /** The first entry that matches. */
  find(matcher: CapturedLogMatcher): CapturedLog | undefined {
    return this.filter(matcher)[0];
  }

  /** The first entry that matches. Throws, listing what was logged, if none does. */
  assertLogged(matcher: CapturedLogMatcher): CapturedLog {
    const entry = this.find(matcher);
    if (entry) return entry;
    throw failure(`Expected a log entry matching ${show(matcher)}. Logged`, this.captured);
  }

  /** Throws, listing them, if any entries match. */
  assertNotLogged(matcher: CapturedLogMatcher): void {
    const found = this.filter(matcher);
    if (found.length > 0) throw failure(`Expected no log entry matching ${show(matcher)}. Matched`, found);
  }

  /** Forgets all entries. */
  clear(): void {
    this.captured = [];
  }

  private capture(level: LogLevel, args: unknown[]): void {
    if (!this.isLevelEnabled(level)) return;
    const entry = parse(level, args, this.options);
    this.captured.push(entry);
    if (this.options.print) process[isFailure(level) ? 'stderr' : 'stdout'].write(`${line(entry)}\n`);
  }
}

function isFailure(level: LogLevel): boolean {
  return level === 'error' || level === 'fatal';
}

/** Nest's calls end in a context; an error's has a stack before that, or alone. */
function parse(level: LogLevel, args: unknown[], options: CapturingLoggerOptions): CapturedLog {
  const rest = args.slice(1);
  const popText = (from: unknown[]): string | undefined =>
    typeof from.at(-1) === 'string' ? (from.pop() as string) : undefined;
  let stack = isFailure(level) && /\n[ \t]+at .+:\d+:\d+/.test(popText([...rest]) ?? '') ? popText(rest) : undefined;
  const context = popText(rest) ?? options.context;
  const records = options.structuredParams === false ? [] : rest.filter(isPlainObject);
  const others = rest.filter((item) => !(records as unknown[]).includes(item));
  if (isFailure(level)) stack ??= popText(others);

  let first = args[0];
  while (typeof first === 'function') first = hasClassSyntax(first) ? first.name : (first as AnyFunction)();
  const error = [first, ...others].find(isError) as Error | undefined;
  return {
    level,
    message: error && error === first ? error.message : first,
    args,
    ...(context && { context }),
    ...(records.length > 0 && { params: Object.assign({}, ...records) as object }),
    ...(error && { error }),
    ...(stack && { stack }),
  };
}

function matches(entry: CapturedLog, matcher: CapturedLogMatcher): boolean {
  if (typeof matcher === 'function') return matcher(entry);
  const { level = entry.level, context, message, params = {} } = matcher;
  const has = (text: unknown, part: string | RegExp): boolean =>
    typeof text === 'string' && (typeof part === 'string' ? text.includes(part) : text.search(part) >= 0);
  if (level !== entry.level || (message !== undefined && !has(entry.message, message))) return false;
  if (context !== undefined && !(typeof context === 'string' ? entry.context === context : has(entry.context, context)))
    return false;
  return Object.keys(params).every((key) => isDeepStrictEqual(entry.params?.[key], params[key]));
}

function show(value: unknown): string {
  return typeof value === 'string' ? value : inspect(value, { breakLength: Infinity });
}

function line({ level, context, message, params }: CapturedLog): string {
  return [level.toUpperCase(), context && `[${context}]`, show(message), params && show(params)]
    .filter(Boolean)
    .join(' ');
}

function failure(lead: string, entries: CapturedLog[]): Error {
  const lines = entries.slice(-ENTRIES_SHOWN).map((entry) => `\n  ${line(entry)}`);
  return new NestboxError('LOG_MISMATCH', `${lead}: ${entries.length}${lines.join('')}`);
}
