import type { Engine } from '../container/engine';
import { find } from '../container/lookup/find';
import { type Binding, type Declaration, isSingleton } from '../graph/plan/binding';
import { invalidArgument } from '../errors/argument-checks';
import { NestboxError, type Warning, explained } from '../errors/errors';
import * as keys from '../metadata/keys';
import { listOf, nameOf } from '../errors/names';
import { type Fields, isClass, isObject } from '../host/predicates';
import { methodsOf, read } from '../metadata/read/reflect';
import type { Type } from '../metadata/types';
import { type Call, type Reply, isFatal } from './call';
import { invokeResolver } from './transports/graphql';
import { handlerOf } from './handlers';
import { invokeRoute } from './transports/http';
import { isServerError, notStarted } from './hints';
import { invokeWithoutNest } from './without-nest/invoke-without-nest';
import { invokeMessageHandler } from './transports/rpc';
import type { Runtime, Transport } from './runtime';
import { invokeGateway } from './transports/ws';

interface TransportRow {
  readonly name: string;
  /** The metadata keys, any of which marks a method as a handler. */
  readonly marks: readonly string[];
  /** The fields that the input may have. A route takes any field. */
  readonly fields?: readonly string[];
  readonly invoke: (engine: Engine, runtime: Runtime, call: Call, input: Fields) => Promise<Reply>;
}

const TRANSPORTS: Record<Transport, TransportRow> = {
  http: { name: 'a route', marks: [keys.METHOD], invoke: invokeRoute },
  rpc: { name: 'a message handler', marks: [keys.PATTERN], fields: ['data', 'context'], invoke: invokeMessageHandler },
  ws: {
    name: "a gateway's handler",
    marks: [keys.SUBSCRIBE_MESSAGE],
    fields: ['data', 'client'],
    invoke: invokeGateway,
  },
  graphql: {
    name: 'a resolver',
    marks: [keys.RESOLVER_TYPE, keys.RESOLVE_FIELD],
    fields: ['args', 'parent', 'context', 'info'],
    invoke: invokeResolver,
  },
};

/** @internal Runs a handler through its guards, interceptors, pipes and filters, in process. */
export async function invoke(
  engine: Engine,
  runtime: Runtime,
  [type, method, input]: [type: Type<object>, method: string, input: unknown],
  warn: (warning: Warning) => void,
): Promise<Reply> {
  if (engine.lifecycle.closing) {
    const reason = `${nameOf(type)}.${method} cannot be invoked: ${engine.plan.settings.subject} is closed.`;
    const fix = 'call invoke() before close().';
    throw new NestboxError('CONTAINER_CLOSED', reason, { fix });
  }
  const binding = bindingToInvoke(engine, type, method);
  const call: Call = { binding, type, method, handler: handlerOf(type, method), trace: [], errors: [] };
  if (!isObject(input)) throw invalidArgument('invoke()', 'the fields of a request or a message', input);

  const transports = transportsOf(call.handler);
  const siblings = transports.length === 0 ? handlersOf(type) : [];
  if (siblings.length > 0) {
    const reason = `${nameOf(type)}.${method} is no handler, so no client can reach it. The handlers are: ${listOf(siblings, String)}.`;
    warn({ code: 'NOT_A_HANDLER', ...explained(reason, 'give it its decorator, or call it directly.') });
  }
  // One method may serve several transports, and then the input tells which is meant.
  const transport = transports.find((it) => fits(it, input));
  if (transports[0] && !transport) {
    const { name, fields = ['params', 'query', 'body', 'headers'] } = transports[0];
    const reason = `${nameOf(type)}.${method} is ${name}, and its input has ${listOf(Object.keys(input), String)}.`;
    const fix = `pass { ${fields.join(', ')} }.`;
    throw new NestboxError('INVALID_ARGUMENT', reason, { fix });
  }
  const reply = await (transport?.invoke ?? invokeWithoutNest)(engine, runtime, call, input);
  if (isFatal(reply.error)) throw reply.error;
  const hint = isServerError(reply) && notStarted(engine, call);
  if (hint) warn(hint);
  return reply;
}

function transportsOf(handler: object): TransportRow[] {
  return Object.values(TRANSPORTS).filter(({ marks }) => marks.some((mark) => read(mark, handler) !== undefined));
}

function handlersOf(type: Type): string[] {
  return [...methodsOf(type.prototype)].filter(([, method]) => transportsOf(method).length > 0).map(([name]) => name);
}

/** A request may have any field, so only an input that is nothing but a message is refused for a route. */
function fits({ fields }: TransportRow, input: Fields): boolean {
  if (fields) return Object.keys(input).every((field) => fields.includes(field));
  const isMessage = ['data', 'args', 'parent'].some((field) => field in input);
  return !isMessage || !Object.values(TRANSPORTS).some((other) => other.fields && fits(other, input));
}

/** The controller, gateway or resolver. */
function bindingToInvoke(engine: Engine, type: unknown, method: string): Binding {
  const { plan } = engine;
  const isHost = ({ role, source, token }: Declaration): boolean =>
    role === 'controller' ||
    (role === 'provider' && [source, token].some((it) => isClass(it) && handlersOf(it).length > 0));
  const declared =
    plan.declared(type).find(isHost) ?? plan.declarations().find((it) => it.source === type && isHost(it));
  // `find` throws if only(…) left it out.
  if (declared) return plan.bindingOf(declared) ?? find(engine, plan.root, declared.token, {})[0]!;
  const provider = plan.declarations().find((it) => it.role === 'provider' && [it.token, it.source].includes(type));
  if (provider) throw notInvocable(plan.bindingOf(provider), provider, method);
  const known = listOf(plan.declarations().filter(isHost), ({ token }) => nameOf(token));
  const message = `${nameOf(type)} is not a controller, gateway or resolver of ${plan.settings.subject}. Its controllers are: ${known}.`;
  throw new NestboxError('UNKNOWN_HANDLER', message, {
    fix: 'add it to controllers or providers, or import the module that has it.',
  });
}

/** For a provider that no transport serves, such as a queue processor, an event listener or a scheduled job. */
function notInvocable(binding: Binding | undefined, { token }: Declaration, method: string): NestboxError {
  const name = nameOf(token);
  const instance = !binding || isSingleton(binding) ? `module.get(${name})` : `(await module.resolve(${name}))`;
  const reason =
    `${name} is a provider that has no route, message handler or resolver. ` +
    `Nest calls a queue processor, a listener or a job without guards, interceptors, pipes or filters.`;
  const fix = `call it directly, as in ${instance}.${method}(…).`;
  return new NestboxError('UNKNOWN_HANDLER', reason, { fix });
}
