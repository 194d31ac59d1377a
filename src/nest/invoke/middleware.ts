// Nest mounts the middleware on the platform, as it does for a server, and the platform picks what a request passes.
import type { Engine } from '../../container/engine';
import { run } from '../../graph/steps';
import { type Methods, beforeCall, wrap } from '../../host/patching';
import type { Fields } from '../../host/predicates';
import { interceptMiddleware } from '../application/intercept-middleware';
import type { Mirror } from '../handover/mirror';
import type { NestContext } from '../installed/internals';
import { type Platform, callOfHost } from './platforms';
import { traced } from '../handover/enhancer-hook';
import { tracerFor } from './tracing';

export function hasMiddleware({ instances }: Engine): boolean {
  return instances.lasting.some(
    ({ binding, value }) => binding.role === 'module' && typeof (value as Fields | null)?.configure === 'function',
  );
}

/** Takes the steps of `init()` that concern middleware, on an application that never starts. */
export async function mountMiddleware(
  app: NestContext,
  platform: Platform,
  engine: Engine,
  mirror: Mirror,
): Promise<void> {
  const { adapter } = platform;
  const { middlewareContainer, container, config, injector, graphInspector, appOptions } = app;
  interceptMiddleware(app, engine, mirror);
  followMiddleware(app, platform, engine);
  await mirror.loadScoped();
  await (adapter as Methods).init?.();
  const module = app.middlewareModule as Methods;
  await module.register!(middlewareContainer, container, config, injector, adapter, graphInspector, appOptions);
  await (app as Methods).registerMiddleware!(adapter);
  (app.routesResolver as Methods).registerExceptionHandler!();
  // The instances are new, and a module that has started would have run their hooks.
  if (engine.lifecycle.hasStarted) await run(engine.init());
}

/** Lets the requests of `invoke` leave an application after its middleware, and notes what that throws. */
export function followMiddleware(app: NestContext, platform: Platform, engine: Engine): void {
  noteErrorsOf((app.routesResolver as Fields).routerExceptionsFilter as Methods, engine);
  wrap(app as Methods, 'registerMiddleware', async (register, args) => {
    noteErrorsOf((app.middlewareModule as Fields).routerExceptionFilter as Methods, engine);
    await register(...args);
    platform.endMiddleware();
  });
}

function noteErrorsOf(filters: Methods, engine: Engine): void {
  const container = traced(
    filters.container!,
    tracerFor(engine, ([, host]) => callOfHost(host)),
  );
  Object.assign(filters, { container });
  wrap(filters, 'create', (create, args) => {
    const handler = create(...args) as Methods;
    beforeCall(handler, 'next', ([error, host]) => callOfHost(host)?.errors.push(error));
    return handler;
  });
}
