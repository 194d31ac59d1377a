import { addModule } from '../graph/extend';
import type { Binding, Builtin, ModuleNode, Settings } from '../graph/model';
import { type AnyOverride, Overrides } from '../graph/overrides';
import { Plan } from '../graph/plan';
import { type Steps, ignore, run } from '../graph/steps';
import { NestboxError } from '../metadata/errors';
import { type Hook, START_HOOKS, STOP_HOOKS } from '../metadata/hooks';
import { listOf, nameOf } from '../metadata/values';
import { ownBuiltin } from './builtins';
import { type BuildOptions, Instances } from './instances';
import { Lifecycle, type Member } from './lifecycle';
import { report } from './report';
import { Resolver } from './resolver';
import { type Supervise, testRun } from './test-run';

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
  readonly resolver: Resolver;
  readonly lifecycle: Lifecycle;
  readonly children = new Set<Engine>();
  /** Applications. Closing one runs this container's hooks, around the closing of its server. */
  readonly dependents = new Set<Dependent>();
  /** Instances that another injector built, and that take part in the hooks. */
  guests: () => Member[] = () => [];
  #starting: Promise<undefined> | undefined;
  #reported = 0;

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
    this.resolver = new Resolver(this.plan, this.instances, observe && ((binding) => observe('resolved', binding)));
    this.lifecycle = new Lifecycle(this.plan, () => (preview ? [] : this.#members()));
    if (observe) this.instances.listeners.push(({ binding }) => observe('created', binding));
  }

  /** Links and builds. `check` takes the place of printing the warnings, before any user code runs. */
  *load(definition: unknown, check?: () => Steps): Steps {
    const { bindings } = yield* addModule(this.plan, definition);
    if (check) yield* check();
    else report(this.plan);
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

  /** Has the test runner close this container after the spec file, unless the spec does. */
  closeWithSpecFile(): void {
    testRun().open?.add(this);
  }

  /** Closes it for the test runner. A step that fails or hangs holds up no other. */
  closeUnder(supervise: Supervise): Promise<void> {
    const family = new Set<Engine>([this]);
    for (const { lifecycle, children } of family) {
      lifecycle.supervise = supervise;
      for (const child of children) family.add(child);
    }
    return supervise('the module', 'module', async () => {
      for (const dependent of [...this.dependents])
        await supervise('its application', 'server', () => dependent.close());
      // A start that never ended must not keep what it has opened from closing.
      this.#starting = undefined;
      await run(this.close());
    });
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
    if (this.dependents.size === 0) testRun().open?.delete(this);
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
}
