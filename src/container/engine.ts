import { bind } from '../graph/binding';
import { addModule, linkLate } from '../graph/extend';
import { builtinFor } from '../graph/lookup';
import type { Binding, Builtin, ModuleNode, Settings } from '../graph/model';
import { type AnyOverride, Overrides } from '../graph/overrides';
import { Plan } from '../graph/plan';
import { behindAlias, isSingleton } from '../graph/scopes';
import { type Steps, ignore, run } from '../graph/steps';
import { NestboxError } from '../metadata/errors';
import { type LookupOptions, REQUEST } from '../metadata/tokens';
import { type ContextId, Scope } from '../metadata/types';
import { invalidArgument, isClass, isObject, isThenable, listOf, nameOf } from '../metadata/values';
import { ownBuiltin } from './builtins';
import { type Cell, createCell, peek } from './cell';
import { find, findInjectable } from './find';
import { type BuildOptions, Instances } from './instances';
import { type Hook, Lifecycle, type Member, START_HOOKS, STOP_HOOKS } from './lifecycle';
import { report } from './report';

export type EventType = 'created' | 'resolved' | 'destroyed';

export interface EngineOptions extends BuildOptions {
  /** Further builtins, from a layer that knows Nest. */
  readonly builtin?: (engine: Engine, token: unknown, module: ModuleNode) => Builtin | undefined;
  readonly observe?: (type: EventType, binding: Binding) => void;
}

/** Closed before the container that it belongs to. */
export interface Dependent {
  close(signal?: string): unknown;
}

/** A plan with its instances and their lifecycle. Every public front end drives one of these. */
export class Engine {
  readonly plan: Plan;
  readonly instances: Instances;
  readonly lifecycle: Lifecycle;
  readonly children = new Set<Engine>();
  /** Applications. Closing one runs this container's hooks, around the closing of its server. */
  readonly dependents = new Set<Dependent>();
  /** Instances that another injector built, and that take part in the hooks. */
  guests: () => Member[] = () => [];
  #starting: Promise<undefined> | undefined;
  #reported = 0;
  #context: ContextId | undefined;

  constructor(
    settings: Settings,
    private readonly options: EngineOptions = {},
    private readonly parent?: Engine,
  ) {
    const { builtin, observe, preview } = options;
    this.plan = new Plan(
      settings,
      (token, module) => builtin?.(this, token, module) ?? ownBuiltin(this, token, module),
      parent?.plan,
    );
    this.instances = new Instances(this.plan, options, parent?.instances);
    this.lifecycle = new Lifecycle(this.plan, () => (preview ? [] : this.#members()));
    if (observe) this.instances.listeners.push(({ binding }) => observe('created', binding));
  }

  /** Links and builds. `check` sees the plan before any user code runs. */
  *load(definition: unknown, check: () => Steps | void = () => report(this.plan)): Steps {
    const { bindings } = yield* addModule(this.plan, definition);
    const checking = check();
    if (checking) yield* checking;
    if (!this.instances.stopped) yield* this.instances.build(bindings);
  }

  /** Loads for a caller that cannot wait. */
  loadNow(definition: unknown, advice: string): void {
    try {
      const result = run(this.load(definition));
      if (!result) return;
      result.catch(ignore);
      const message = `${this.pending()} asynchronous, and ${this.plan.settings.subject} is built at once.\nFix: ${advice}.`;
      throw new NestboxError('ASYNC_PROVIDER', message);
    } catch (error) {
      void this.abort();
      throw error;
    }
  }

  /** The subject of a sentence about what the build is waiting for. */
  pending(): string {
    const { awaited } = this.instances;
    if (awaited.size === 0) return 'An imported module is';
    const names = listOf(awaited, ({ binding }) => nameOf(binding.token));
    return awaited.size === 1 ? `The factory of ${names} is` : `The factories of ${names} are`;
  }

  /** Destroys what was built, and whatever a factory that is still running delivers later. */
  abort(): Promise<void> | undefined {
    const destroy = (): Promise<void> | undefined => {
      try {
        return run(this.close())?.catch(ignore);
      } catch {
        // The error that stopped the build is the one to report.
        return undefined;
      }
    };
    this.instances.stopped = true;
    this.instances.listeners.push(() => void destroy());
    return destroy();
  }

  /** A container that sees this one and inherits its overrides. It joins `children` when it starts. */
  child(overrides: readonly AnyOverride[] = [], subject = 'the child container'): Engine {
    if (this.lifecycle.closing) {
      const message = `No child can be made: ${this.plan.settings.subject} is closed.\nFix: call createChild() before close().`;
      throw new NestboxError('CONTAINER_CLOSED', message);
    }
    const { settings } = this.plan;
    const inherited = settings.overrides.all.filter((override) => !('local' in override));
    return new Engine(
      { ...settings, subject, overrides: new Overrides([...inherited, ...overrides]), only: undefined },
      this.options,
      this,
    );
  }

  *init(): Steps {
    if (!this.lifecycle.closing) this.parent?.children.add(this);
    const starting = run(this.#start());
    if (!starting) return;
    this.#starting = starting.catch(ignore).then(() => (this.#starting = undefined));
    yield starting;
  }

  *#start(): Steps {
    for (const hook of START_HOOKS) yield* this.call(hook);
  }

  *close(signal?: string): Steps {
    // As in Nest, this waits for `init`, and an application's `close` does not.
    if (this.#starting) yield this.#starting;
    for (const dependent of [...this.dependents]) yield* this.lifecycle.attempt(() => dependent.close(signal));
    for (const hook of STOP_HOOKS) yield* this.call(hook, signal);
    this.lifecycle.throwFailures();
  }

  /** One phase of `init` or `close`. An application calls these between its own steps. */
  *call(hook: Hook, signal?: string): Steps {
    if (hook === 'onModuleDestroy') {
      this.lifecycle.closing = true;
      for (const child of [...this.children].reverse()) yield* this.lifecycle.attempt(() => run(child.close(signal)));
    }
    yield* this.lifecycle.call(hook, signal);
    if (hook !== 'onApplicationShutdown') return;
    this.parent?.children.delete(this);
    const { observe } = this.options;
    if (!observe) return;
    const destroyed = this.instances.lasting.slice(this.#reported).reverse();
    this.#reported += destroyed.length;
    for (const { binding } of destroyed) observe('destroyed', binding);
  }

  /** What a child merely borrows from a container above it is started and closed there. */
  #members(): Member[] {
    const members = [...this.instances.lasting, ...this.guests()];
    if (!this.parent) return members;
    const borrowed = new Set<unknown>();
    for (let above: Engine | undefined = this.parent; above; above = above.parent) {
      for (const { value } of above.instances.lasting) borrowed.add(value);
    }
    return members.filter(({ value }) => !borrowed.has(value));
  }

  get(module: ModuleNode, token: unknown, options: LookupOptions): unknown {
    const values = find(module, token, options).map((binding) => this.singleton(binding));
    return options.each ? values : values[0];
  }

  /** During the build this makes the instance early if it can, and otherwise gives its shell. */
  singleton(binding: Binding): unknown {
    if (!isSingleton(binding)) {
      if (binding.scope === Scope.DEFAULT && this.plan.settings.leniency?.givesShell()) {
        return peek(this.instances.cellFor(binding));
      }
      const name = nameOf(binding.token);
      const why =
        binding.scope === Scope.TRANSIENT
          ? 'transient'
          : binding.scope === Scope.REQUEST
            ? 'request-scoped'
            : `request-scoped, because ${nameOf([...binding.targets, ...binding.enhancers].find((it) => it?.perRequest)?.token)} is`;
      throw new NestboxError(
        'SCOPED_PROVIDER',
        `${name} is ${why}, so it has no single instance.\nFix: use await resolve(${name}).`,
      );
    }
    const cell = this.instances.cellFor(binding);
    this.instances.start(cell, []);
    this.options.observe?.('resolved', binding);
    return peek(cell);
  }

  /** For a caller that cannot wait. A scoped provider is resolved under a context that is this container's own. */
  getNow(token: unknown, optional: boolean): unknown {
    const binding = findInjectable(this.plan.root, token, optional);
    if (!binding || isSingleton(binding)) return binding && this.singleton(binding);
    const cell = this.instances.cellFor(binding, (this.#context ??= newContext()));
    this.instances.start(cell, []);
    if (cell.state === 'ready') return cell.value;
    const name = nameOf(token);
    const message = `${name} is scoped and asynchronous, so it cannot be injected at once.\nFix: make it a singleton, or await resolve(${name}) in an effect.`;
    throw new NestboxError('ASYNC_PROVIDER', message);
  }

  async resolve(
    module: ModuleNode,
    token: unknown,
    context: ContextId | undefined,
    options: LookupOptions,
  ): Promise<unknown> {
    const id = context ?? newContext();
    checkContext('resolve()', id);
    const bindings = find(module, token, options);
    const cells = bindings.map((binding) => this.instances.cellFor(behindAlias(binding), id));
    await this.fill(cells);
    for (const binding of bindings) this.options.observe?.('resolved', binding);
    if (options.each) return cells.map(({ value }) => value);
    const [{ binding, value }] = cells as [Cell];
    if (binding.kind === 'value' && isThenable(value)) {
      const message = `${nameOf(token)} is a value with a then(), which no promise can deliver.\nFix: use get(${nameOf(token)}).`;
      throw new NestboxError('ASYNC_PROVIDER', message);
    }
    return value;
  }

  /** Builds a class that no module declares. */
  async create(module: ModuleNode, type: unknown, context: ContextId = newContext()): Promise<unknown> {
    if (!isClass(type)) throw invalidArgument('create()', 'a class', type);
    checkContext('create()', context);
    const cell = createCell(linkLate(bind(module, type, 'provider', type)), context);
    await this.fill([cell]);
    return cell.value;
  }

  async fill(cells: readonly Cell[]): Promise<void> {
    // Called from a constructor, it lets that finish first: the cells may need its instance.
    if (this.instances.depth > 0) await Promise.resolve();
    const waits: Promise<void>[] = [];
    for (const cell of cells) this.instances.start(cell, waits);
    await Promise.all(waits);
  }

  scopeOf(token: unknown): Scope {
    const { perRequest, scope } = behindAlias(find(this.plan.root, token, {})[0]!);
    return perRequest ? Scope.REQUEST : scope;
  }

  registerRequest(request: unknown, context: ContextId): void {
    checkContext('registerRequestByContextId()', context);
    this.instances.provide(linkLate(builtinFor(this.plan.core, REQUEST)!), context, request);
  }
}

export function newContext(): ContextId {
  return { id: Math.random() };
}

function checkContext(call: string, context: unknown): void {
  if (!isObject(context)) throw invalidArgument(call, 'a context id, such as { id: 1 }', context);
}
