// Runs the set-up of main.ts on an application that never starts, to learn its prefix and global enhancers.
import { ignore } from '../../host/ignore';
import { within } from '../../host/within';
import { messageOf, nameOf } from '../../errors/names';
import { type AnyFunction, type Fields, classOf, isClass, isObject } from '../../host/predicates';
import { AppSetup } from '../application/app-setup';
import type { Handover } from '../handover/handover';
import type { Config } from '../installed/internals';
import { internal } from '../installed/load-core';
import { nestTokenName } from '../installed/nest-token-name';
import { Invoker } from '../invoke/invoker';
import type { NestRuntime } from '../invoke/nest-runtime';
import { type Adapter, type Platform, type PlatformName, createPlatform, installedPlatform } from '../invoke/platforms';
import { Unbuilt } from './own-enhancers';
import { LoadedLater, configBindings, configValues } from './real-config';
import { PATIENCE_MS, StandIns } from './stand-ins';

type SetUp = (app: never) => unknown;

/** The application whose set-up is to run. */
export interface Subject {
  readonly handover: Handover;
  readonly runtime: NestRuntime;
  readonly setups: readonly SetUp[];
  readonly platform: PlatformName | 'none' | undefined;
}

/** A call of `NestFactory` by the real entry file, whose code after that call is the set-up. */
export interface Entry {
  readonly kind: 'http' | 'microservice' | 'context';
  readonly adapter: Adapter | undefined;
  readonly options: Fields;
  /** One for all applications of the file, as it may read from one to set up the next. */
  readonly standIns: StandIns;
  /** The connections and processes that the file has been refused so far. */
  readonly refused: ReadonlySet<string>;
  /** Takes the place of each method that starts or closes the application. */
  reach(method: string): Promise<void>;
  /** For an error at which Nest ends the process. */
  abort(error: unknown): void;
}

/** An entry file has ended early, and has kept the error to itself. */
export class Unfinished extends Error {}

const STEPS = /^(init|listen|startAllMicroservices|close)$/;
/** These would open something or change the process, and have no say in routes. */
const SKIPPED = /^(use|register|enable(ShutdownHooks|Cors)|use(Logger|BodyParser|StaticAssets|WebSocketAdapter))$/;
const ROUTING = /^(setGlobalPrefix|enableVersioning|useGlobal\w+)$/;

export class DryRun {
  readonly standIns: StandIns;
  /** The class or the token that each provider's stand-in is for. */
  readonly providers = new Map<unknown, unknown>();
  /** The global enhancers that were added after a stand-in had been read, and so perhaps only because of it. */
  readonly doubtful = new Set<unknown>();
  config!: Config;
  adapter: Adapter | undefined;
  /** `refused` is an error of `app.get()` or `useGlobal…()`, which the real application would get too. */
  failure: { readonly error: unknown; readonly kind: 'refused' | 'own' | 'doubtful' } | undefined;
  /** The first call of the set-up that bears on routes, and rests on a stand-in. */
  guess: string | undefined;
  /** Why the entry file got a stand-in for `ConfigService`, and whether a real start would fail there too. */
  configFailure: { readonly message: string; readonly isCertain: boolean } | undefined;
  #configValues: Map<unknown, unknown> | undefined;
  #refusal: unknown;
  #hasRoutes = false;

  /** @param isEmpty Whether the module is an empty one in place of a broken graph, so that no lookup may fail. */
  constructor(
    private readonly subject: Subject,
    private readonly isEmpty = false,
    readonly entry?: Entry,
  ) {
    this.standIns = entry?.standIns ?? new StandIns();
  }

  async run(): Promise<this> {
    const { handover, runtime } = this.subject;
    const invoker = new Invoker(handover.engine, handover.mirror('configureApp()'), await this.#platform());
    this.config = invoker.config;
    this.adapter = invoker.platform?.adapter;
    const running = runtime.withAdapter(invoker.platform?.adapter ?? {}, () => this.#setUp(invoker));
    const giveUp = (): void => {
      this.failure = { error: new Error(`still waiting after ${PATIENCE_MS} ms`), kind: 'doubtful' };
    };
    const isPreview = handover.engine.options.preview !== undefined;
    try {
      await (isPreview && !this.entry ? within(PATIENCE_MS, running, giveUp) : running);
    } catch (thrown) {
      if (!isPreview) throw thrown;
      const error = thrown instanceof Unfinished ? (this.#refusal ?? thrown) : thrown;
      const isDoubtful = this.standIns.used.size > 0 || this.isEmpty;
      this.failure = { error, kind: error && error === this.#refusal ? 'refused' : isDoubtful ? 'doubtful' : 'own' };
    }
    return this;
  }

  async #platform(): Promise<Platform | undefined> {
    const { entry, subject } = this;
    if (entry?.adapter) return { adapter: entry.adapter } as Platform;
    if (entry) return entry.kind === 'http' ? createPlatform('express') : undefined;
    const name = subject.platform && subject.platform !== 'none' ? subject.platform : installedPlatform();
    return name && createPlatform(name);
  }

  async #setUp(invoker: Invoker): Promise<void> {
    const { handover, setups } = this.subject;
    const mirror = handover.mirror('configureApp()');
    const viewing = setups.map((setup) => (app: Fields) => {
      // A strict lookup reads the entry file's own root, and not the testing module around it.
      if (this.entry) app.contextModule = mirror.moduleOf(handover.engine.plan.root.imports[0]!);
      return setup(this.#view(app, this.entry?.options.abortOnError !== false) as never);
    });
    if (this.entry?.kind === 'context')
      await viewing[0]!(new mirror.core.NestApplicationContext(mirror.container) as Fields);
    else {
      const options = this.entry?.options ?? { cookies: handover.options.cookies };
      await invoker.configure(new AppSetup(handover.engine, viewing, ignore), options);
    }
  }

  /** @param aborts Whether Nest ends the process at an error of one of its methods, even if that is caught. */
  #view(app: Fields, aborts: boolean): unknown {
    const call = (method: string, args: unknown[]): unknown => {
      try {
        const result = this.#call(app, method, args, view);
        return result === app ? view : result;
      } catch (error) {
        if (aborts) this.entry?.abort(error);
        throw error;
      }
    };
    const view: unknown = new Proxy(app, {
      get: (_, key): unknown => {
        const isMethod = typeof key === 'string' && key !== 'constructor' && typeof app[key] === 'function';
        return isMethod || key === 'register' ? (...args: unknown[]): unknown => call(key, args) : app[key];
      },
    });
    return view;
  }

  #call(app: Fields, method: string, args: unknown[], view: unknown): unknown {
    const { standIns } = this;
    const real = (name = method, given = args): unknown => (app[name] as AnyFunction)(...given);
    if (STEPS.test(method))
      return Promise.resolve(this.entry?.reach(method)).then(() => {
        this.#hasRoutes ||= method === 'init' || method === 'listen';
        return view;
      });
    if (SKIPPED.test(method) || (this.#hasRoutes && ROUTING.test(method))) return view;
    if (!this.subject.handover.engine.options.preview) return real();

    if (method === 'connectMicroservice') return standIns.value;
    if (method === 'select') return this.isEmpty ? view : this.#view(this.#askNest(real) as Fields, false);
    if (method === 'get') return this.#provider(args[0], args[1], real);
    if (method === 'resolve')
      return Promise.resolve().then(() =>
        this.#provider(args[0], args[2], () => real('get', [args[0], args[2]]), true),
      );
    if (method.startsWith('useGlobal')) {
      // Any value that was read before may have decided whether this call is made.
      if (standIns.used.size > 0 && method === 'useGlobalGuards') this.guess ??= method;
      if (standIns.used.size > 0) for (const it of args) this.doubtful.add(this.providers.get(it) ?? it);
      return this.#askNest(real) ?? view;
    }
    if (ROUTING.test(method) && standIns.areIn(args)) {
      this.guess ??= method;
      return view;
    }
    return real();
  }

  #askNest(find: () => unknown, takesScoped = false): unknown {
    try {
      return find();
    } catch (error) {
      if (this.isEmpty || (takesScoped && error instanceof internal('InvalidClassScopeException'))) return undefined;
      // After a stand-in has been read, the real set-up may never come here.
      if (this.standIns.used.size === 0) this.#refusal = error;
      throw error;
    }
  }

  #provider(token: unknown, options: unknown, find: () => unknown, takesScoped?: boolean): unknown {
    const found = this.#askNest(find, takesScoped);
    const isList = isObject(options) && options.each && Array.isArray(found);
    return isList ? found.map((it) => this.#usable(token, it)) : this.#usable(token, found);
  }

  /** A provider that was not built must run no method. Nest's services that hand out providers are as unknown. */
  #usable(token: unknown, found: unknown): unknown {
    if (/^(ModuleRef|LazyModuleLoader)$/.test(nestTokenName(token) ?? '')) return this.#standInFor(token);
    const { instances, options } = this.subject.handover.engine;
    const isShell = instances.lasting.some(
      ({ value, binding: { kind, role, module } }) =>
        value === found && kind === 'class' && role !== 'builtin' && !options.preview!(module),
    );
    if (found != null && !isShell) return found;
    return (this.entry && this.#fromConfig(token)) ?? this.#standInFor(token, classOf(found));
  }

  #fromConfig(token: unknown): unknown {
    const bindings = configBindings(this.subject.handover.engine.plan);
    if (this.configFailure || !bindings.some((it) => it.token === token)) return undefined;
    try {
      this.#configValues ??= configValues(bindings);
    } catch (error) {
      const isLater = error instanceof LoadedLater;
      const fix = isLater
        ? 'load it synchronously, or have the entry file read process.env.'
        : 'if it needs environment variables, pass them with --env-file.';
      // A connection that was refused, or a provider that was not built, may have been the source of what it lacks.
      const isCertain = !isLater && this.entry?.refused.size === 0 && this.standIns.used.size === 0;
      this.configFailure = { message: `The configuration is not known: ${messageOf(error)}\nFix: ${fix}`, isCertain };
    }
    return this.#configValues?.get(token);
  }

  #standInFor(token: unknown, type = isClass(token) ? token : undefined): object {
    const standIn = this.standIns.provider(nameOf(token), (type?.prototype as object | undefined) ?? {});
    // What a factory gives may be a mere `false`, which can be tested without a trace.
    if (!type) this.standIns.used.add(nameOf(token));
    this.providers.set(standIn, type ?? new Unbuilt(token));
    return standIn;
  }
}
