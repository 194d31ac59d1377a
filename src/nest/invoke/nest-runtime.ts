import { newContext } from '../../container/lookup/resolver';
import { getOrMake } from '../../host/get-or-make';
import { ignore } from '../../host/ignore';
import type { AnyFunction } from '../../host/predicates';
import type { ContextId, Type } from '../../metadata/types';
import type { Call } from '../../pipeline/call';
import type { NestRoute, Runtime, Transport } from '../../pipeline/runtime';
import type { AppSetup } from '../application/app-setup';
import { internal, loadCore } from '../installed/load-core';
import type { Handover } from '../handover/handover';
import { Invoker } from './invoker';
import {
  COMMON,
  CORE,
  hasKnownCore,
  installedRelease,
  isInstalled,
  isLoaded,
  load,
  EXPRESS,
} from '../installed/packages';
import { type Adapter, type PlatformName, createPlatform, installedPlatform, platformOf } from './platforms';
import { hasMiddleware } from './middleware';
import { withRealTicks } from './with-real-ticks';
import { rxjs } from '../installed/load-rxjs';
import { NestboxError } from '../../errors/errors';
import type { NestContext } from '../installed/internals';

/** What one testing module's `invoke` takes from Nest. */
export class NestRuntime implements Runtime {
  readonly rxjs = rxjs;
  readonly #invokers = new Map<PlatformName | undefined, Promise<Invoker>>();
  #ofMain: Invoker | undefined;
  #running = 0;
  #lentAdapter: object | undefined;

  /** @param configured Called when every module's `configure()` has run. */
  constructor(
    private readonly handover: Handover,
    readonly setup: AppSetup,
    private readonly chosenPlatform: PlatformName | 'none' | undefined,
    private readonly configured: () => void,
  ) {}

  /** From now on a handler runs with all that an entry file gives to this application. */
  follow(app: NestContext, adapter: Adapter | undefined): void {
    const mirror = this.handover.mirror('runMain()');
    this.#ofMain = new Invoker(this.handover.engine, mirror, adapter && platformOf(adapter), mirror.config);
    this.#ofMain.follow(app);
  }

  async nestRoute(call: Call): Promise<NestRoute | undefined> {
    if (this.#ofMain?.platform) return this.#ofMain.route(call, (work) => work());
    if (this.#ofMain) {
      const reason = 'The entry file has made no application on Express or Fastify, so invoke() has no route to call.';
      throw new NestboxError('NEEDS_APPLICATION', reason, { fix: 'send a request, or call the method directly.' });
    }
    const name = hasKnownCore() ? this.platformName() : undefined;
    if (!name && !this.chosenPlatform && hasMiddleware(this.handover.engine)) {
      const reason =
        'invoke() cannot run the middleware of this graph, since neither Express nor Fastify is installed.';
      const fix = `install ${EXPRESS}. With the option { platform: 'none' }, a route runs without middleware.`;
      throw new NestboxError('MISSING_PACKAGE', reason, { fix });
    }
    const invoker = name && (await this.#invoker(name));
    const adapter = invoker?.platform?.adapter;
    return adapter && invoker.route(call, (work) => this.withAdapter(adapter, work));
  }

  async nestHandler(transport: Exclude<Transport, 'http'>, call: Call): Promise<AnyFunction> {
    const invoker = this.#ofMain ?? (await this.#invoker(this.setup.isEmpty ? undefined : this.platformName()));
    return invoker.handler(transport, call);
  }

  async configuredEnhancers(): Promise<Partial<Record<string, unknown[]>>> {
    return this.setup.isEmpty ? {} : this.setup.addedTo((await this.#invoker(this.platformName())).config);
  }

  trustsAnyStatusCode(): boolean {
    return installedRelease().trustsAnyStatusCode;
  }

  forbidden(message: string): Error {
    return new (load<{ ForbiddenException: Type<Error> }>(COMMON, 'A denial').ForbiddenException)(message);
  }

  contextFor(request: object): ContextId {
    // Code that calls ContextIdFactory has loaded it, which shows only for CommonJS.
    if (!isLoaded(CORE) && !(isLoaded(COMMON) && isInstalled(CORE) && installedRelease().isEsm)) return newContext();
    const context = loadCore('invoke()').ContextIdFactory.getByRequest(request);
    Object.defineProperty(request, internal('REQUEST_CONTEXT_ID'), { value: context });
    return context;
  }

  async withAdapter<T>(adapter: object, work: () => Promise<T>): Promise<T> {
    // The field, not its setter, which would tell subscribers that a server has come.
    const host = this.handover.adapterHost() ?? { _httpAdapter: undefined };
    host._httpAdapter ??= this.#lentAdapter = adapter;
    this.#running++;
    try {
      return await work();
    } finally {
      this.#running--;
      if (this.#running === 0 && host._httpAdapter === this.#lentAdapter) host._httpAdapter = undefined;
    }
  }

  /** What the spec chose, or else that of the module's application, or else the one that is installed. */
  platformName(): PlatformName | undefined {
    if (this.chosenPlatform === 'none') return undefined;
    const inUse = (this.handover.adapterHost()?._httpAdapter as Partial<Adapter> | undefined)?.getType?.();
    return this.chosenPlatform ?? (inUse === 'fastify' ? inUse : installedPlatform());
  }

  #invoker(name: PlatformName | undefined): Promise<Invoker> {
    const create = async (): Promise<Invoker> => {
      const mirror = this.handover.mirror('invoke()');
      const { engine, options } = this.handover;
      const platform = name && (await createPlatform(name));
      const invoker = new Invoker(engine, mirror, platform);
      const { cookies } = options;
      if (!this.setup.isEmpty || (platform && (cookies !== undefined || hasMiddleware(engine))))
        await this.withAdapter(platform?.adapter ?? {}, async () => {
          await invoker.configure(this.setup, { cookies });
          await invoker.mount(this.configured);
        });
      // If Fastify fails to start, invoking a route reports that. The other transports do not need it.
      await platform?.start?.().catch(ignore);
      return invoker;
    };
    return getOrMake(this.#invokers, name, () => (name === 'fastify' ? withRealTicks(create) : create()));
  }
}
