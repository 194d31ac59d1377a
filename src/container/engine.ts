import type { Binding } from '../graph/plan/binding';
import { PlanHolder } from '../graph/plan-holder';
import type { ModuleNode } from '../graph/plan/module';
import { type AnyOverride, Overrides } from '../graph/plan/overrides';
import { Plan } from '../graph/plan/plan';
import type { Settings } from '../graph/plan/settings';
import { type Steps, run } from '../graph/steps';
import { attempt } from '../host/attempt';
import { ignore } from '../host/ignore';
import { NestboxError } from '../errors/errors';
import { type Hook, START_HOOKS, STOP_HOOKS } from '../metadata/hooks';
import { type AnyFunction, isObject } from '../host/predicates';
import { type HookOrder, type Member, defaultHookOrder } from './lifecycle/hook-order';
import { Instances } from './construct/instances';
import { type InstanceOptions, Instantiator } from './construct/instantiator';
import { Scheduler } from './construct/scheduler';
import { Lifecycle } from './lifecycle/lifecycle';
import { Resolver } from './lookup/resolver';
import { testRun } from './test-run';

export type EventType = 'created' | 'resolved' | 'destroyed';

export interface EngineOptions extends InstanceOptions {
  /**
   * Lets promises settle between a provider and its consumers, as Nest does. A caller that cannot wait leaves it off.
   */
  readonly pauses?: boolean;
  readonly observe?: (type: EventType, binding: Binding) => void;
}

/** An application or a signal listener. It is closed before the container that it belongs to. */
export interface Dependent {
  close(signal?: string): unknown;
}

/** Runs before the first closing hook and after the last, whether the container is closed or its application. */
export interface Companion {
  beforeClose?(): Promise<void>;
  afterClose(): Promise<void>;
}

/** A plan with its instances and their lifecycle. Every public front end drives one of these. */
export class Engine extends PlanHolder {
  readonly instances: Instances;
  readonly instantiator: Instantiator;
  readonly scheduler: Scheduler;
  readonly resolver: Resolver;
  readonly lifecycle: Lifecycle;
  readonly children = new Set<Engine>();
  /** Applications. Closing one runs this container's hooks, around the closing of its server. */
  readonly dependents = new Set<Dependent>();
  readonly companions: Companion[] = [];
  /** Instances that Nest's injector built, and that take part in the hooks. */
  foreignMembers: () => Member[] = () => [];
  /** For nest/, which keeps here what it has made for this container. */
  handover: unknown;
  hookOrder: HookOrder = defaultHookOrder;
  /** As in Nest, hooks reach only the modules that were there when the first hook was due. */
  hookedModules: ReadonlySet<ModuleNode> | undefined;
  #starting: Promise<undefined> | undefined;
  #reportedAsDestroyed = 0;

  constructor(
    plan: Plan,
    readonly options: EngineOptions = {},
    readonly parent?: Engine,
  ) {
    super(plan);
    const { observe, preview, pauses = false } = options;
    const makeService = ({ source, module }: Binding): unknown => (source as AnyFunction)(this, module);
    this.instances = new Instances(plan, parent?.instances);
    this.instantiator = new Instantiator(plan, this.instances, options, makeService);
    this.scheduler = new Scheduler(this, this.instances, this.instantiator, pauses);
    this.resolver = new Resolver(
      this,
      this.instances,
      this.scheduler,
      observe && ((binding) => observe('resolved', binding)),
    );
    this.lifecycle = new Lifecycle(
      () => (preview ? [] : this.#members()),
      (phase) => this.hookOrder(this.plan, { ...phase, pauses }),
    );
    if (observe) this.instances.listeners.push(({ binding }) => observe('created', binding));
  }

  /** The plan that a child starts from. It sees this container, and inherits its overrides. */
  childPlan(subject: string, overrides: readonly AnyOverride[] = [], rootProviders?: Settings['rootProviders']): Plan {
    const { settings } = this.plan;
    if (this.lifecycle.closing) {
      const reason = `No child can be made: ${settings.subject} is closed.`;
      const fix = 'call createChild() before close().';
      throw new NestboxError('CONTAINER_CLOSED', reason, { fix });
    }
    const all = new Overrides([...settings.overrides.all.filter((override) => !('local' in override)), ...overrides]);
    return Plan.empty({ ...settings, subject, overrides: all, only: undefined, rootProviders }, () => this.plan);
  }

  /** Destroys what was built, and whatever a factory that is still running delivers later. */
  abort(): Promise<void> | undefined {
    // The error that stopped the build is the one to report.
    const destroy = (): Promise<void> | undefined => attempt(() => run(this.close()))?.catch(ignore);
    this.scheduler.stopped = true;
    this.instances.listeners.push(() => void destroy());
    return destroy();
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

  /** Under `autoClose`, has the runner close this container after the spec file, unless the spec does. */
  closeWithSpecFile(): void {
    testRun().open?.set(this, () => run(this.close()));
  }

  /** The tokens of the instances that have a start hook, as long as `init` has not been called. */
  awaitingStart(): unknown[] {
    if (this.lifecycle.hasStarted) return [];
    const waiting = this.instances.lasting.filter(
      ({ binding, value }) =>
        binding.origin !== 'mocked' && isObject(value) && START_HOOKS.some((hook) => hook in value),
    );
    return [...new Set(waiting.map(({ binding }) => binding.token))];
  }

  /** One phase of `init` or `close`. An application calls these between its own steps. */
  *call(hook: Hook, signal?: string): Steps {
    if (hook === 'onModuleDestroy') {
      this.lifecycle.closing = true;
      for (const it of this.companions) yield* this.lifecycle.attempt(() => it.beforeClose?.());
      for (const child of [...this.children].reverse()) yield* this.lifecycle.attempt(() => run(child.close(signal)));
    }
    yield* this.lifecycle.call(hook, signal);
    if (hook !== 'onApplicationShutdown') return;
    for (const it of this.companions.splice(0)) yield* this.lifecycle.attempt(() => it.afterClose());
    this.parent?.children.delete(this);
    if (this.dependents.size === 0) testRun().open?.delete(this);
    const destroyed = this.instances.lasting.slice(this.#reportedAsDestroyed).reverse();
    this.#reportedAsDestroyed += destroyed.length;
    for (const { binding } of destroyed) this.options.observe?.('destroyed', binding);
  }

  /** What a child merely borrows from a container above it is started and closed there. */
  #members(): Member[] {
    const borrowed = new Set<unknown>();
    for (let above = this.parent; above; above = above.parent)
      for (const { value } of above.instances.lasting) borrowed.add(value);
    const hooked = (this.hookedModules ??= new Set(this.plan.modules));
    // After a failed build, lazily loaded modules get their hooks too.
    const isHooked = (module: ModuleNode): boolean => hooked.has(module) || this.scheduler.stopped;
    const members = [...this.instances.lasting, ...this.foreignMembers()];
    return members.filter(({ value, binding }) => !borrowed.has(value) && isHooked(binding.module));
  }
}
