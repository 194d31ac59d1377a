// For each transport but HTTP: has the transport's own package make the function that it would give to a server.
// So that package decides which global enhancers apply, how request scope works, and what an exception becomes.
import type { Engine } from '../../container/engine';
import { ignore } from '../../host/ignore';
import { wrap } from '../../host/patching';
import { NestboxError } from '../../errors/errors';
import { RESOLVER_TYPE } from '../../metadata/keys';
import { nameOf } from '../../errors/names';
import type { AnyFunction, Fields } from '../../host/predicates';
import { read } from '../../metadata/read/reflect';
import type { Type } from '../../metadata/types';
import type { Call } from '../../pipeline/call';
import { internal } from '../installed/load-core';
import type { Config, Core, NestContainer, NestModule, Wrapper } from '../installed/internals';
import { MICROSERVICES, loadLater } from '../installed/packages';
import { type HandlerCreator, traceHandler } from './tracing';

/** A handler, in Nest's terms. */
export interface Target {
  readonly engine: Engine;
  readonly call: Call;
  readonly core: Core;
  readonly container: NestContainer;
  readonly config: Config;
  readonly module: NestModule;
  readonly wrapper: Wrapper;
}

/** An object of Nest's, whose methods are called and replaced by name. */
type Part = Record<string, AnyFunction & Fields>;

async function create(packageName: string, file: string, name: string, ...args: unknown[]): Promise<Part> {
  await loadLater(packageName, 'invoke()');
  return new (await loadLater<Record<string, Type<Part>>>(`${packageName}/${file}`, 'invoke()'))[name]!(...args);
}

/** Has a controller of Nest's see only the method that is invoked, and trace it. */
function narrow(controller: Part, call: Call, nameField: string): void {
  const explorer = controller.metadataExplorer as unknown as { explore(instance: unknown): Fields[] };
  wrap(explorer, 'explore', (explore, [instance]) => explore(instance).filter((it) => it[nameField] === call.method));
  const creator = controller.contextCreator as unknown as HandlerCreator;
  traceHandler(call, creator, creator.exceptionFiltersContext as Fields);
}

function found(handler: AnyFunction | undefined, { type, method }: Call, advice: string): AnyFunction {
  if (handler) return handler;
  throw new NestboxError('UNKNOWN_HANDLER', `Nest would not serve ${nameOf(type)}.${method}.`, { fix: `${advice}.` });
}

async function rpc({ call, container, config, module, wrapper }: Target): Promise<AnyFunction> {
  const microservices = await create(MICROSERVICES, 'microservices-module.js', 'MicroservicesModule');
  microservices.register!(container, internal('NoopGraphInspector'), config, {});
  const listeners = microservices.listenersController as unknown as Part;
  narrow(listeners, call, 'methodKey');
  let handler: AnyFunction | undefined;
  const server = { addHandler: (_pattern: unknown, made: AnyFunction): unknown => (handler ??= made) };
  if (call.binding.role === 'controller') listeners.registerPatternHandlers!(wrapper, server, module.token);
  return found(handler, call, 'list its class in controllers, and do not replace it with a value');
}

async function ws({ call, container, config, module, wrapper }: Target): Promise<AnyFunction> {
  const sockets = await create('@nestjs/websockets', 'socket-module.js', 'SocketModule');
  Object.assign(sockets, { connectAllGateways: ignore, initializeAdapter: ignore });
  // In a preview Nest makes the handlers, shows them to its inspector, and opens no server.
  await sockets.register!(container, config, internal('NoopGraphInspector'), { preview: true });
  const gateways = sockets.webSocketsController as unknown as Part;
  narrow(gateways, call, 'methodName');
  let handler: AnyFunction | undefined;
  const inspectEntrypointDefinitions = (_gateway: unknown, _port: unknown, [made]: Fields[]): unknown =>
    (handler = made?.callback as AnyFunction);
  Object.assign(gateways, { inspectEntrypointDefinitions });
  if (wrapper.metatype) await sockets.connectGatewayToServer!(wrapper, module.token);
  return found(handler, call, 'put @WebSocketGateway() on its class, and provide that as a class');
}

async function graphql({ engine, call, core, container, module, wrapper }: Target): Promise<AnyFunction> {
  const { plan, resolver } = engine;
  const provided = (isWanted: (token: unknown) => boolean): unknown => {
    const binding = plan.bindings().find(({ token }) => isWanted(token));
    return binding && resolver.singleton(binding);
  };
  // If the graph has GraphQLModule, its options say which enhancers run on fields.
  const options = provided((token) => token === 'GqlModuleOptions') ?? {};
  const decorators = provided((token) => nameOf(token) === 'ResolverDecoratorHost') ?? {
    decorate: (it: unknown) => it,
  };
  const creator = core.ExternalContextCreator.fromContainer(container) as HandlerCreator;
  traceHandler(call, creator, creator.filtersContextCreator as Fields);
  const parts = [container.getModules(), undefined, creator, options, undefined, undefined, decorators];
  const explorer = await create(
    '@nestjs/graphql',
    'dist/services/resolvers-explorer.service.js',
    'ResolversExplorerService',
    ...parts,
  );
  // That short cut gives the same result, but would leave the handler out of the trace.
  Object.assign(explorer, { canUseFastFieldResolver: () => false });
  const { instance } = wrapper;
  const resolverType = {
    type: read(RESOLVER_TYPE, call.handler) ?? 'Field',
    methodName: call.method,
    name: call.method,
  };
  return explorer.createContextCallback!(
    instance,
    call.type.prototype,
    wrapper,
    module,
    resolverType,
    call.binding.perRequest,
  ) as AnyFunction;
}

export const HANDLER_MAKERS = { rpc, ws, graphql };
