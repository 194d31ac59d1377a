// Follows the entry file while Node runs it. Each call of NestFactory is examined, and what the file then does to the
// application is its set-up. All set-ups end together, when the file has got as far as it will.
import net from 'node:net';
import { ignore } from '../../../host/ignore';
import { type Fields, isObject } from '../../../host/predicates';
import { type Entry, Unfinished } from '../../../nest/examine/dry-run';
import { PATIENCE_MS, StandIns } from '../../../nest/examine/stand-ins';
import { loadCore } from '../../../nest/installed/load-core';
import type { Adapter } from '../../../nest/invoke/platforms';
import { goOffline } from './offline';

export const FACTORIES = {
  create: 'http',
  createMicroservice: 'microservice',
  createApplicationContext: 'context',
} as const;

/** How long a file may go on trying to connect. */
const RETRYING_MS = 10_000;

type Examine<T> = (root: unknown, setUp: (app: unknown) => Promise<void>, entry: Entry) => Promise<T>;

export class EntryRun<T> {
  /** One for each call of NestFactory. */
  readonly results: Promise<T>[] = [];
  readonly refused = new Set<string>();
  /** The errors that nothing caught. */
  readonly strays: unknown[] = [];
  /** Whether the file was ended while it was still running, and had not listened. */
  wasCutOff = false;
  /** Gives the error that kept the file from starting its applications, if one did. */
  readonly ended: Promise<{ error: unknown } | undefined>;
  /** The last step that each application has reached, such as `init`. */
  readonly #steps = new Map<Entry, string | undefined>();
  readonly #standIns = new StandIns();
  #resolve!: (failure: { error: unknown } | undefined) => void;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly examine: Examine<T>) {
    this.ended = new Promise((resolve) => (this.#resolve = resolve));
  }

  /** Call before the file is loaded. */
  takeOver(): void {
    const stray = (error: unknown): void => {
      this.strays.push(error);
      this.#endIn(PATIENCE_MS);
    };
    process.on('uncaughtException', stray).on('unhandledRejection', stray);
    process.on('beforeExit', () => this.#end(Number(process.exitCode ?? 0)));
    process.exit = (code = process.exitCode): never => {
      this.#end(Number(code ?? 0));
      throw new Unfinished('nestbox check has ended the entry file.');
    };
    goOffline((attempt) => {
      this.refused.add(attempt);
      this.#endIn(RETRYING_MS);
    });
    const listen = Reflect.get(net.Server.prototype, 'listen') as (...args: unknown[]) => net.Server;
    const initialized = (): Entry | undefined => [...this.#steps].find(([, step]) => step === 'init')?.[0];
    // After init(), a file may give the application to a server of its own.
    net.Server.prototype.listen = function (this: net.Server, ...args: unknown[]): net.Server {
      const entry = initialized();
      void entry?.reach('listen');
      return entry ? this : listen.apply(this, args);
    };
    const { NestFactory } = loadCore('nestbox check --main');
    for (const [method, kind] of Object.entries(FACTORIES))
      NestFactory[method] = (root: unknown, ...rest: unknown[]): Promise<unknown> => this.#create(kind, root, rest);
  }

  #create(kind: Entry['kind'], root: unknown, [first, second]: unknown[]): Promise<unknown> {
    const adapter = kind === 'http' && isObject(first) && first.patch ? (first as Adapter) : undefined;
    const options = ((adapter ? second : first) ?? {}) as Fields;
    const entry: Entry = {
      kind,
      adapter,
      options,
      standIns: this.#standIns,
      refused: this.refused,
      reach: (step) => this.#reach(entry, step),
      abort: (error) => this.#resolve({ error }),
    };
    this.#steps.set(entry, undefined);
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return new Promise((give) => {
      const setUp = async (app: unknown): Promise<void> => {
        // Nest starts a context as it makes it. The file goes on, as it may only read its settings there.
        if (kind === 'context') void entry.reach('context');
        give(app);
        const failure = await this.ended;
        if (failure) throw failure.error;
      };
      const result = this.examine(root, setUp, entry);
      this.results.push(result);
      // It comes before the end only for a graph that is broken, or that cannot be read.
      result.catch(ignore).then(() => this.#resolve(undefined), ignore);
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

  #end(code?: number): void {
    const steps = [...this.#steps.values()];
    this.wasCutOff = code === undefined && !steps.includes('listen');
    const how = code === undefined ? 'was still running' : `ended with code ${code}`;
    // A file that has ended by itself after a refusal may have given up before its real application.
    const isClean = code === undefined || (code === 0 && this.refused.size === 0);
    if (steps.includes('listen')) this.#resolve(undefined);
    else if (this.strays.length > 0) this.#resolve({ error: this.strays.at(-1) });
    else if (steps.length > 0 && steps.every(Boolean) && isClean) this.#resolve(undefined);
    else
      this.#resolve({
        error: new Unfinished(`it ${how}, and had not called ${steps.length > 0 ? 'listen()' : 'NestFactory'}.`),
      });
  }
}
