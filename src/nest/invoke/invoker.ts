import type { Engine } from '../../container/engine';
import { ignore } from '../../host/ignore';
import { NestboxError } from '../../errors/errors';
import * as keys from '../../metadata/keys';
import type { AnyFunction, Fields } from '../../host/predicates';
import { pushTo } from '../../host/push-to';
import { read } from '../../metadata/read/reflect';
import type { Type } from '../../metadata/types';
import type { Call } from '../../pipeline/call';
import { needsApplication } from '../../pipeline/needs-application';
import type { NestRoute, Transport } from '../../pipeline/runtime';
import { withAdapterMembers } from '../application/with-adapter-members';
import { type AppSetup, microserviceConfigs } from '../application/app-setup';
import { internal } from '../installed/load-core';
import { traced } from '../handover/enhancer-hook';
import { HANDLER_MAKERS, type Target } from './handler-makers';
import { HOOK_METHODS } from '../handover/nest-hook-order';
import type { Config, NestContainer, NestContext } from '../installed/internals';
import type { Mirror } from '../handover/mirror';
import { COMMON, MICROSERVICES, load, loadLater } from '../installed/packages';
import type { Platform } from './platforms';
import { withRealTicks } from './with-real-ticks';
import { type HandlerCreator, traceHandler, tracerFor } from './tracing';
import { mountMiddleware, followMiddleware } from './middleware';
import { beforeCall, type Methods } from '../../host/patching';

type WhileRunning = <T>(work: () => Promise<T>) => Promise<T>;
/** Sets Nest 12's security headers on Node's response, and gives the exception for a cross-origin request. */
type SecurityHook = (request: Fields, response: unknown) => unknown;
type Route = Omit<NestRoute, 'release'>;

/** The parts of Nest's `RoutesResolver` that are used here. */
interface Router {
  readonly routerExceptionsFilter: Fields & { create: AnyFunction };
  getModulePathMetadata(module: unknown): string | undefined;
  readonly routerProxy: { createProxy(handler: AnyFunction, exceptionsHandler: unknown): AnyFunction };
  readonly routePathFactory: { create(metadata: object, method: unknown): string[] };
  readonly routerExplorer: Record<
    'createCallbackProxy' | 'createRequestScopedHandler',
    (...args: unknown[]) => AnyFunction
  > & {
    readonly executionContextCreator: HandlerCreator;
  };
}

/** Has Nest make the function for one handler, as it would for a server. */
export class Invoker {
  readonly config: Config;
  readonly #container: NestContainer;
  #app: NestContext | undefined;
  #securityHook: SecurityHook | undefined;
  /** Rejects if the middleware cannot be mounted, which concerns only routes. */
  #mounting: Promise<void> | undefined;
  readonly #idleRoutes = new Map<string, { current: Call; route: Route }[]>();

  /** @param config That of an application which it is to follow. Without one it has its own. */
  constructor(
    private readonly engine: Engine,
    private readonly mirror: Mirror,
    readonly platform: Platform | undefined,
    config?: Config,
  ) {
    this.config = config ?? new mirror.core.ApplicationConfig();
    if (!config) mirror.addGlobalEnhancers(this.config);
    const own = { applicationConfig: { value: this.config }, getHttpAdapterRef: { value: () => platform?.adapter } };
    this.#container = Object.create(mirror.container, own) as NestContainer;
  }

  /** Runs `configureApp`'s functions on an application that never starts. Without a platform that is a microservice. */
  async configure(setup: AppSetup, options: Fields): Promise<void> {
    const { engine, config, platform } = this;
    const inspector = internal('NoopGraphInspector');
    if (options.cookies !== undefined && !config.setCookieSigner) {
      const message = 'The option `cookies` is for Nest 12, and the installed Nest has no cookies of its own.';
      throw new NestboxError('INVALID_ARGUMENT', message, { fix: 'pass signedCookies in the input of invoke().' });
    }
    // Fastify would run the hook before the request has the spec's method and URL.
    if (platform?.adapter.registerSecurityHook)
      platform.adapter.registerSecurityHook = (hook: SecurityHook): unknown => (this.#securityHook = hook);
    const app = platform
      ? new this.mirror.core.NestApplication(this.#container, platform.adapter, config, inspector, options)
      : new (
          await loadLater<Record<string, Type<NestContext>>>(
            MICROSERVICES,
            'configureApp(), without @nestjs/platform-express,',
          )
        ).NestMicroservice!(this.#container, {}, inspector, config);
    for (const method of Object.values(HOOK_METHODS)) app[method] = ignore;
    for (const method of platform ? [] : ['enableCsrfProtection', 'useSecurityHeaders']) {
      app[method] = (): never => {
        throw needsApplication(`${method}()`);
      };
    }
    // The functions may have added signal listeners or connected a microservice.
    const dependent = {
      close(): unknown {
        if (!engine.dependents.has(dependent)) return undefined;
        engine.dependents.delete(dependent);
        return withRealTicks(() => app.close());
      },
    };
    engine.dependents.add(dependent);
    await setup.apply(platform ? withAdapterMembers(app, platform.adapter) : app, config);
    (app.securityHook as { init(config: Config): void } | undefined)?.init(config);
    this.#app = app;
  }

  /** In the place of `configure` and `mount`: goes by a real application, from before that is set up. */
  follow(app: NestContext): void {
    const { platform } = this;
    this.#app = app;
    if (!platform) return;
    followMiddleware(app, platform, this.engine);
    if (platform.adapter.registerSecurityHook)
      beforeCall(
        platform.adapter as Methods,
        'registerSecurityHook',
        ([hook]) => (this.#securityHook = hook as SecurityHook),
      );
  }

  /** Call after `configure`. @param configured Called when every module's `configure()` has run. */
  async mount(configured: () => void): Promise<void> {
    this.#mounting =
      this.platform && mountMiddleware(this.#app!, this.platform, this.engine, this.mirror).then(configured);
    await this.#mounting?.catch(ignore);
  }

  async handler(transport: Exclude<Transport, 'http'>, call: Call): Promise<AnyFunction> {
    const target = await this.#target(call);
    // In a hybrid application, a microservice has global enhancers of its own unless it inherits the config.
    const config = (transport === 'rpc' && this.#app && microserviceConfigs(this.#app)[0]) || target.config;
    return HANDLER_MAKERS[transport]({ ...target, config });
  }

  /**
   * A route records the trace of one call at a time, and is reused once that call has ended.
   * @param whileRunning Puts the platform's adapter where filters look for it.
   */
  async route(call: Call, whileRunning: WhileRunning): Promise<NestRoute> {
    await this.#mounting;
    this.#takeCookieSecret();
    const key = `${call.binding.id} ${call.method}`;
    const idle = this.#idleRoutes.get(key)?.pop();
    const current = Object.assign(idle?.current ?? {}, call);
    const route = idle?.route ?? (await this.#createRoute(current, whileRunning));
    return { ...route, release: () => pushTo(this.#idleRoutes, key, { current, route }) };
  }

  /** Unless it was given a secret, it uses that of an application which the module has created. */
  #takeCookieSecret(): void {
    const signer = this.mirror.config.getCookieSigner?.();
    if (!signer || this.config.getCookieSigner!()) return;
    this.config.setCookieSigner!(signer);
    (this.platform?.adapter.setCookieSigner as AnyFunction | undefined)?.call(this.platform!.adapter, signer);
  }

  async #createRoute(call: Call, whileRunning: WhileRunning): Promise<Route> {
    const { container, config, wrapper, module } = await this.#target(call);
    const inspector = internal('NoopGraphInspector');
    const router = new (internal('RoutesResolver'))(container, config, this.mirror.injector, inspector) as Router;
    const { routerExplorer: explorer, routerExceptionsFilter: filters } = router;
    traceHandler(call, explorer.executionContextCreator, filters);
    const { type, handler, method } = call;
    const verb = read(keys.METHOD, handler);
    const serve = call.binding.perRequest
      ? explorer.createRequestScopedHandler(wrapper, verb, module, module.token, method)
      : explorer.createCallbackProxy(wrapper.instance, handler, method, module.token, verb, undefined, wrapper.id);

    const first = (target: object): unknown => [read(keys.PATH, target)].flat()[0];
    const versioningOptions = config.getVersioning!() as Fields | undefined;
    const [path = '/'] = router.routePathFactory.create(
      {
        globalPrefix: config.getGlobalPrefix!(),
        modulePath: router.getModulePathMetadata(module.metatype),
        ctrlPath: first(type),
        methodPath: first(handler),
        versioningOptions,
        controllerVersion: read(keys.VERSION, type) ?? versioningOptions?.defaultVersion,
        methodVersion: read(keys.VERSION, handler),
      },
      verb,
    );
    return {
      path,
      open: (head, fields) => whileRunning(() => this.platform!.open(head, fields, path, call)),
      handle: (request, response) =>
        whileRunning(async () => {
          // Outside the route only global filters apply: to `next()`, and to what a filter throws.
          const next = (error?: unknown): unknown => {
            const { NotFoundException } = load<Record<string, Type<Error>>>(COMMON, 'invoke()');
            const fail = (): never => {
              throw (
                (error as Error | undefined) ??
                new NotFoundException!(`Cannot ${String(request.method)} ${String(request.originalUrl)}`)
              );
            };
            return router.routerProxy.createProxy(fail, filters.create({}, fail, undefined))(request, response, next);
          };
          request.next = next;
          const secured = async (): Promise<unknown> => {
            const refusal = this.#securityHook?.(request, response.raw ?? response);
            if (refusal) throw refusal as Error;
            return await serve(request, response, next);
          };
          await secured().catch(next);
        }),
    };
  }

  async #target(call: Call): Promise<Target> {
    const { engine, mirror, config } = this;
    await mirror.loadScoped();
    const container = traced(
      this.#container,
      tracerFor(engine, () => call),
    );
    return {
      engine,
      call,
      container,
      config,
      core: mirror.core,
      wrapper: mirror.wrapperOf(call.binding)!,
      module: mirror.moduleOf(call.binding.module),
    };
  }
}
