import { ignore } from '../../host/ignore';
import type { Type } from '../../metadata/types';
import { type Fields, classOf, isClass } from '../../host/predicates';
import { COMMON, isInstalled, load } from '../installed/packages';
import type { Loose } from '../../host/loose';

/** The levels of Nest's `Logger`. */
export type LogLevel = 'log' | 'error' | 'warn' | 'debug' | 'verbose' | 'fatal';

/** What Nest's `Logger` writes to. */
export interface LoggerService {
  log(message: Loose, ...rest: Loose[]): Loose;
  error(message: Loose, ...rest: Loose[]): Loose;
  warn(message: Loose, ...rest: Loose[]): Loose;
  debug?(message: Loose, ...rest: Loose[]): Loose;
  verbose?(message: Loose, ...rest: Loose[]): Loose;
  fatal?(message: Loose, ...rest: Loose[]): Loose;
  setLogLevels?(levels: LogLevel[]): Loose;
}

/** A spec's mock may lack any part of these. */
interface Common {
  Logger?: Type<Partial<LoggerService>> & {
    overrideLogger?(logger: unknown): void;
    flush?(): void;
    staticInstanceRef?: unknown;
  };
  ConsoleLogger?: Type<object>;
}

let QuietLogger: Type<object> | undefined;
let chosen: unknown;

function common(): Common | undefined {
  return isInstalled(COMMON) ? load(COMMON, 'Logger') : undefined;
}

function consoleLogger(): Type<object> {
  const type = common()?.ConsoleLogger;
  return isClass(type) ? type : class {};
}

/** Without Nest there is no `Logger` to redirect. */
export function useLogger(logger: unknown): void {
  chosen = logger;
  common()?.Logger?.overrideLogger?.(logger);
}

/** For a Nest that is loaded after `compile()`. A logger that the spec has set in the meantime stays. */
export function quietUnlessChosen(): void {
  const current = common()?.Logger?.staticInstanceRef;
  if (current !== chosen && classOf(current) === consoleLogger()) useLogger(quietLogger());
}

export function flushLogs(): void {
  common()?.Logger?.flush?.();
}

/** Nest's console logger, printing errors only. */
export function quietLogger(): object {
  if (!QuietLogger) {
    QuietLogger = class TestingLogger extends consoleLogger() {};
    Object.assign(QuietLogger.prototype as object, { log: ignore, warn: ignore, debug: ignore, verbose: ignore });
  }
  return new QuietLogger('Testing');
}

/** Specs that spy on `Logger` count these lines of Nest's among the calls. */
export function logInitialized(modules: readonly string[]): void {
  const Logger = common()?.Logger;
  if (!isClass(Logger)) return;
  const logger = new Logger('InstanceLoader', { timestamp: true });
  for (const name of modules) logger.log?.(`${name} dependencies initialized`);
}

/** The `logger` and `forceConsole` options of an application. */
export function applyLoggerOptions({ logger, forceConsole }: Fields): void {
  if (logger != null && logger !== true) useLogger(logger);
  else if (forceConsole) useLogger(new (consoleLogger())({ forceConsole }));
}
