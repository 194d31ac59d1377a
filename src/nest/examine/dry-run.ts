// Runs the functions of `configureApp` on an application that never starts, to learn its prefix and global enhancers.
import { ignore } from '../../host/ignore';
import { within } from '../../host/within';
import { nameOf } from '../../metadata/errors/names';
import { type AnyFunction, type Fields, classOf, isClass } from '../../metadata/predicates';
import { AppSetup } from '../application/app-setup';
import type { Handover } from '../handover/handover';
import type { Config } from '../installed/internals';
import { Invoker } from '../invoke/invoker';
import type { NestRuntime } from '../invoke/nest-runtime';
import { type PlatformName, createPlatform, installedPlatform } from '../invoke/platforms';
import { PATIENCE_MS } from './middleware';
import { Unbuilt } from './own-enhancers';
import { StandIns } from './stand-ins';

type SetUp = (app: never) => unknown;

/** The application whose set-up is to run. */
export interface Subject {
  readonly handover: Handover;
  readonly runtime: NestRuntime;
  readonly setups: readonly SetUp[];
  readonly platform: PlatformName | 'none' | undefined;
}

/** These would start or open something, or change the process, and have no say in routes. */
const SKIPPED = ['init', 'listen', 'startAllMicroservices', 'enableShutdownHooks', 'useLogger', 'register', 'use'];

export class DryRun {
  readonly standIns = new StandIns();
  /** The class or the token that each provider's stand-in is for. */
  readonly providers = new Map<unknown, unknown>();
  config: Config | undefined;
  /** `lookup` is an error of `app.get()`, which the real application would get too. */
  failure: { readonly error: unknown; readonly kind: 'lookup' | 'own' | 'doubtful' } | undefined;
  /** The first call of the set-up that bears on routes, and rests on a stand-in. */
  guess: string | undefined;
  #lookupError: unknown;

  /** @param isEmpty Whether the module is an empty one in place of a broken graph, so that no lookup may fail. */
  private constructor(
    private readonly subject: Subject,
    private readonly isEmpty: boolean,
  ) {}

  static async of(subject: Subject, isEmpty = false): Promise<DryRun> {
    const run = new DryRun(subject, isEmpty);
    await run.#run();
    return run;
  }

  async #run(): Promise<void> {
    const { handover, runtime, setups, platform: chosen } = this.subject;
    const { engine } = handover;
    const mirror = handover.mirror('configureApp()');
    const name = chosen && chosen !== 'none' ? chosen : installedPlatform();
    const invoker = new Invoker(engine, mirror, name && (await createPlatform(name)));
    this.config = invoker.config;
    const { cookies } = handover.options as { cookies?: unknown };
    const viewing = setups.map((setup) => (app: never) => setup(this.#view(app) as never));
    const configure = (): Promise<void> => invoker.configure(new AppSetup(engine, viewing, ignore), cookies);
    const running = runtime.withAdapter(invoker.platform?.adapter ?? {}, configure);
    if (!engine.options.preview) return running;
    try {
      await within(PATIENCE_MS, running, () => {
        this.failure = { error: new Error(`still waiting after ${PATIENCE_MS} ms`), kind: 'doubtful' };
      });
    } catch (error) {
      const isDoubtful = this.providers.size > 0 || this.isEmpty;
      this.failure = { error, kind: error === this.#lookupError ? 'lookup' : isDoubtful ? 'doubtful' : 'own' };
    }
  }

  #view(app: Fields): unknown {
    const { standIns } = this;
    const real = (method: string, args: unknown[]): unknown => (app[method] as AnyFunction)(...args);
    const calls = new Map<unknown, AnyFunction>(SKIPPED.map((method) => [method, (): unknown => view]));
    if (this.subject.handover.engine.options.preview) {
      for (const method of ['setGlobalPrefix', 'enableVersioning'])
        calls.set(method, (...args) => {
          if (standIns.areIn(args)) this.guess ??= method;
          else real(method, args);
          return view;
        });
      calls.set('useGlobalGuards', (...guards) => {
        // Any value that was read before may have decided whether this call is made.
        if (standIns.used.size > 0) this.guess ??= 'useGlobalGuards';
        real('useGlobalGuards', guards);
        return view;
      });
      calls.set('get', (...args) => this.#get(args[0], () => real('get', args)));
      calls.set('resolve', (token) => Promise.resolve(this.#standInFor(token)));
      calls.set('select', (...args) => (this.isEmpty ? view : this.#view(real('select', args) as Fields)));
      calls.set('connectMicroservice', () => standIns.value);
    }
    const view: unknown = new Proxy(app, {
      get: (target, key, self): unknown => calls.get(key) ?? Reflect.get(target, key, self),
    });
    return view;
  }

  #get(token: unknown, lookUp: () => unknown): unknown {
    let found: unknown;
    try {
      found = lookUp();
    } catch (error) {
      if (!this.isEmpty) throw (this.#lookupError = error);
    }
    const { instances, options } = this.subject.handover.engine;
    const isShell = instances.lasting.some(
      ({ value, binding: { kind, role, module } }) =>
        value === found && kind === 'class' && role !== 'builtin' && !options.preview!(module),
    );
    return found == null || isShell ? this.#standInFor(token, classOf(found)) : found;
  }

  #standInFor(token: unknown, type = isClass(token) ? token : undefined): object {
    const standIn = this.standIns.provider(nameOf(token), (type?.prototype as object | undefined) ?? {});
    // What a factory gives may be a mere `false`, which can be tested without a trace.
    if (!type) this.standIns.used.add(nameOf(token));
    this.providers.set(standIn, type ?? new Unbuilt(token));
    return standIn;
  }
}
