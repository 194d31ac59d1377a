import type { Dependent, Engine } from '../../container/engine';
import { run } from '../../graph/steps';
import { beforeCall, wrap } from '../../host/patching';
import type { Hook } from '../../metadata/hooks';
import { HOOK_METHODS } from '../handover/nest-hook-order';
import type { Mirror } from '../handover/mirror';
import { refuseSecondCopy } from './refuse-second-copy';
import type { Type } from '../../metadata/types';
import { type AnyFunction, type Fields, isObject } from '../../host/predicates';
import { withAdapterMembers } from './with-adapter-members';
import type { AppSetup } from './app-setup';
import type { EarlyAdapter } from './early-adapter';
import type { Handover } from '../handover/handover';
import type { Config, NestContext } from '../installed/internals';
import { applyLoggerOptions } from '../logging/logger';
import { interceptMiddleware } from './intercept-middleware';
import { answerMockResults } from './mock-results';
import { EXPRESS, MICROSERVICES, load } from '../installed/packages';

/** @param configured Called when every module's `configure()` has run. */
export function createApplication(
  handover: Handover,
  setup: AppSetup,
  args: unknown[],
  configured: () => void,
  early?: EarlyAdapter,
): unknown {
  const purpose = 'createNestApplication()';
  const mirror = handover.mirror(purpose);
  const [first, second] = args;
  const hasAdapter = isObject(first) && 'patch' in first;
  const given = hasAdapter ? first : undefined;
  const { adapter: chosen = given, isShared = false } = early?.take(given) ?? {};
  const adapter = chosen ?? new (load<{ ExpressAdapter: Type<Fields> }>(EXPRESS, purpose).ExpressAdapter)();
  const options = optionsFor(handover, hasAdapter ? second : (first ?? second));
  mirror.container.setHttpAdapter(adapter);
  const app = new mirror.core.NestApplication(mirror.container, adapter, mirror.config, handover.inspector(), options);

  const { engine } = handover;
  attach(app, engine, mirror, isShared);
  refuseSecondCopy(mirror.core, adapter, (error) => {
    process.stderr.write(`nestbox: ${error.message}\n`);
    engine.lifecycle.failOnClose(error);
  });
  interceptMiddleware(app, engine, mirror);
  answerMockResults(((app.routesResolver as Fields).routerExplorer as Fields).executionContextCreator);
  handover.routedConfig = undefined;
  // A prefix or a guard that is added after this reaches no route.
  beforeCall(app, 'registerRouter', () => (handover.routedConfig = copyOfConfig(mirror.config)));
  beforeCall(app, 'callInitHook', configured);
  wrap(app, 'connectMicroservice', (connect, settings) => shareHooks(connect(...settings) as NestContext, engine));
  const facade = withAdapterMembers(app, adapter);
  startAfter(app, 'init', () => (handover.application = setup.apply(facade, mirror.config)));
  return facade;
}

export function createMicroservice(handover: Handover, setup: AppSetup, options: unknown): unknown {
  const purpose = 'createNestMicroservice()';
  const { container, config } = handover.mirror(purpose);
  const { NestMicroservice } = load<{ NestMicroservice: Type<NestContext> }>(MICROSERVICES, purpose);
  const microservice = new NestMicroservice(container, optionsFor(handover, options), handover.inspector(), config);
  attach(microservice, handover.engine, handover.mirror(purpose));
  startAfter(microservice, 'registerModules', () => setup.apply(microservice, config));
  return microservice;
}

/** As `NestFactory.createApplicationContext()` makes it, and not yet initialised. */
export function createContext(handover: Handover, options: unknown): unknown {
  const mirror = handover.mirror('createApplicationContext()');
  const [first] = [...mirror.container.getModules().values()];
  const context = new mirror.core.NestApplicationContext(mirror.container, optionsFor(handover, options), first);
  attach(context, handover.engine, mirror);
  return context;
}

/** Has one method wait for `prepare`, which is started now. */
function startAfter(context: NestContext, method: string, prepare: () => Promise<void>): void {
  const original = context[method] as AnyFunction;
  const prepared = prepare();
  context[method] = async function (this: unknown): Promise<unknown> {
    await prepared;
    return original.call(this);
  };
}

function copyOfConfig(config: Config): Config {
  const lists = Object.entries<unknown>(config).map(([key, it]) => [key, Array.isArray(it) ? it.slice() : it]);
  return Object.setPrototypeOf(Object.fromEntries(lists), config) as Config;
}

function optionsFor({ options }: Handover, given: unknown): unknown {
  if (isObject(given)) applyLoggerOptions(given);
  const { instrument, cookies } = options;
  return instrument || cookies ? { instrument, cookies, ...(given as object | undefined) } : given;
}

/** Nest's application decides when hooks are due, and the container calls them, so that each runs only once. */
function shareHooks(context: NestContext, engine: Engine): NestContext {
  for (const [hook, method] of Object.entries(HOOK_METHODS)) {
    context[method] = async (signal?: string): Promise<void> => await run(engine.call(hook as Hook, signal));
  }
  return context;
}

/**
 * Closing either the application or its module closes both.
 * @param hasSameAdapter Whether earlier hooks already saw this application's adapter, and so need not run again.
 */
function attach(context: NestContext, engine: Engine, mirror: Mirror, hasSameAdapter = false): void {
  if (!hasSameAdapter || engine.lifecycle.closing) engine.lifecycle.expectApplication();
  engine.hookedModules = undefined;
  if ('registerModules' in context)
    wrap(context, 'registerModules', (register) => mirror.loadScoped().then(() => register()));
  engine.closeWithSpecFile();
  shareHooks(context, engine);
  const close = context.close.bind(context);
  let closedByModule = false;
  const dependent: Dependent = {
    close: (signal) => {
      closedByModule = engine.dependents.delete(dependent);
      return close(signal);
    },
  };
  engine.dependents.add(dependent);
  context.close = async (signal): Promise<void> => {
    if (closedByModule) return;
    engine.dependents.delete(dependent);
    await close(signal);
    engine.lifecycle.throwFailures();
  };
}
