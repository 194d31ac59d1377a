// Follows the entry file while Node runs it. Each call of NestFactory is examined, and what the file then does to the
// application is its set-up. All set-ups end together, when the file has got as far as it will.
import { ignore } from '../../../host/ignore';
import { wrap } from '../../../host/patching';
import { loadCore } from '../../installed/load-core';
import { Exited, type FactoryCall, takeOverExit, takeOverFactory } from '../../main/take-over';
import type { Failure } from '../set-up/lookups';
import { PATIENCE_MS, StandIns } from '../set-up/stand-ins';
import { type Entry, Unfinished } from './entry';

/** How long a file may go on trying to connect. */
const RETRYING_MS = 10_000;

const ASKING_MS = 250;

type Examine<T> = (entry: Entry, setUp: (app: unknown) => Promise<void>) => Promise<T>;

/** How far an entry file has got. */
export interface Ending<T> {
  /** One for each call of NestFactory. */
  readonly results: readonly Promise<T>[];
  /** The error that kept the file from starting its applications, if one did. */
  readonly failure?: { readonly error: unknown };
  /** The errors that nothing catches. More may be added. */
  readonly strays: readonly Failure[];
  /** Whether the file was still running, and had not listened. */
  readonly wasCutOff: boolean;
}

export class EntryRun<T> {
  readonly ended: Promise<Ending<T>>;
  readonly #results: Promise<T>[] = [];
  readonly #strays: Failure[] = [];
  /** The last step that each application has reached, such as `init`. */
  readonly #steps = new Map<Entry, string | undefined>();
  readonly #standIns = new StandIns();
  #resolve: ((ending: Ending<T>) => void) | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly examine: Examine<T>,
    private readonly wasRefused: Entry['wasRefused'],
  ) {
    this.ended = new Promise((resolve) => (this.#resolve = resolve));
  }

  /** Call before the file is loaded. */
  takeOver(): void {
    const { NestFactory } = loadCore('nestbox check');
    takeOverFactory(Object.getPrototypeOf(NestFactory) as object, (call) => this.#create(call));
    takeOverExit((exited) => this.#end(exited.exitCode, exited));
    process.on('beforeExit', () => this.#end(Number(process.exitCode ?? 0)));
    const stray = (error: unknown, handledBy: readonly string[]): void => {
      // A client may fail for want of its server, and the file may have a handler of its own.
      const isUnhandled = handledBy.every((event) => process.listenerCount(event) === 1);
      const isCertain = isUnhandled && this.#standIns.isCertain && !this.wasRefused();
      if (!(error instanceof Exited)) this.#strays.push({ error, isCertain });
      this.#endIn(PATIENCE_MS);
    };
    process.on('uncaughtException', (error) => stray(error, ['uncaughtException']));
    process.on('unhandledRejection', (error) => stray(error, ['unhandledRejection', 'uncaughtException']));
    // Any thread may have been refused, and a client may try again for ever.
    setInterval(() => {
      if (this.wasRefused()) this.#endIn(RETRYING_MS);
    }, ASKING_MS).unref();
    // After init(), a file may give the application to a server of its own.
    wrap(process.getBuiltinModule('node:net').Server.prototype, 'listen', (listen, args, server) => {
      const [entry] = [...this.#steps].find(([, step]) => step === 'init') ?? [];
      void entry?.reach('listen');
      return entry ? server : listen(...args);
    });
  }

  #create(call: FactoryCall): Promise<unknown> {
    // A real process would be gone by now, but an `async` function around process.exit() lets the file go on.
    if (!this.#resolve) return new Promise(ignore);
    const entry: Entry = {
      ...call,
      standIns: this.#standIns,
      wasRefused: this.wasRefused,
      reach: (step) => this.#reach(entry, step),
      abort: (error) => this.#finish({ error }),
    };
    this.#steps.set(entry, undefined);
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return new Promise((give) => {
      const setUp = async (app: unknown): Promise<void> => {
        // Nest starts a context as it makes it. The file goes on, as it may only read its settings there.
        if (call.kind === 'context') void entry.reach('context');
        give(app);
        const { failure } = await this.ended;
        if (failure) throw failure.error;
      };
      const result = this.examine(entry, setUp);
      this.#results.push(result);
      // It comes before the end only for a graph that is too broken to be set up, or that cannot be read.
      result.catch(ignore).then(() => this.#finish(), ignore);
    });
  }

  #reach(entry: Entry, step: string): Promise<void> {
    if (this.#steps.get(entry) !== 'listen') this.#steps.set(entry, step);
    const steps = [...this.#steps.values()];
    if (step === 'listen' && steps.every(Boolean)) this.#end();
    else if (step === 'listen' || steps.every(Boolean)) this.#endIn(PATIENCE_MS);
    return step === 'listen' ? new Promise(ignore) : Promise.resolve();
  }

  /** For a file that may be finished, and that keeps the process running with a timer. */
  #endIn(ms: number): void {
    this.#timer ??= setTimeout(() => this.#end(), ms).unref();
  }

  /** @param code Absent if the process would go on. */
  #end(code?: number, cause?: Exited): void {
    const steps = [...this.#steps.values()];
    if (steps.includes('listen')) return this.#finish();
    if (this.#strays.length > 0) return this.#finish(this.#strays.at(-1));
    // A file that has ended by itself after a refusal may have given up before its real application.
    const isClean = code === undefined || (code === 0 && !this.wasRefused());
    if (steps.length > 0 && steps.every(Boolean) && isClean) return this.#finish(undefined, code === undefined);
    const how = code === undefined ? 'was still running' : `ended with code ${code}`;
    const awaited = steps.length > 0 ? 'listen()' : 'NestFactory';
    this.#finish({ error: new Unfinished(`it ${how}, and had not called ${awaited}.`, { cause }) });
  }

  #finish(failure?: Ending<T>['failure'], wasCutOff = false): void {
    this.#resolve?.({ results: this.#results, failure, strays: this.#strays, wasCutOff });
    this.#resolve = undefined;
  }
}
