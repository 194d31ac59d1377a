import { asModule } from '../container/container';
import type { Engine } from '../container/engine';
import { Loading, emptyPlan } from '../container/loading';
import { type Override, Overrides } from '../graph/plan/overrides';
import { run } from '../graph/steps';
import { tokenOf } from '../metadata/decorators/blueprint';
import { invalidArgument } from '../errors/argument-checks';
import { type Fields, isPlainObject } from '../host/predicates';

const SUBJECT = "a component's container";
const ADVICE =
  'build it first with await createContainer(…) or compile(), and pass that to <ContainerProvider>; or replace it with a value through the inject prop';

/** The container of one mounted component, for one module, `inject` list and parent. */
export class Mount {
  #engine: Engine | undefined;
  #attached = false;
  #removed = false;

  constructor(
    private readonly parent: Engine | undefined,
    private readonly module: unknown,
    private readonly inject: readonly unknown[],
  ) {}

  /** Built on first use, so a state initialiser that React calls twice builds once. No hook has run yet. */
  get engine(): Engine {
    if (!this.#engine) {
      if (!Array.isArray(this.inject)) throw invalidArgument('The inject prop', 'an array of providers', this.inject);
      const overrides = this.inject.map(toOverride);
      const base =
        this.parent?.childPlan(SUBJECT, overrides, this.inject) ??
        emptyPlan(SUBJECT, { overrides: new Overrides(overrides), rootProviders: this.inject });
      this.#engine = new Loading(base, this.parent).now(
        asModule('provideModuleToComponent()', 'ComponentModule', this.module),
        ADVICE,
      );
    }
    return this.#engine;
  }

  fits(parent: Engine | undefined, module: unknown, inject: readonly unknown[]): boolean {
    return parent === this.parent && isEqual(module, this.module) && isEqual(inject, this.inject);
  }

  /** Runs the starting hooks. Only a render that was committed gets here. */
  start(): Promise<void> | undefined {
    this.#attached = true;
    return run(this.engine.init());
  }

  /** React detaches effects on removal, but also to rehearse under StrictMode and to hide a component. */
  detach(): void {
    this.#attached = false;
    this.#closeIfRemoved();
  }

  /** The component is gone for good. This comes in the middle of a commit, which is no time to run hooks. */
  remove(): void {
    this.#removed = true;
    if (!this.#attached) queueMicrotask(() => this.#closeIfRemoved());
  }

  /** Fast Refresh runs every effect again on a component that stays. */
  keep(): void {
    this.#removed = false;
  }

  #closeIfRemoved(): void {
    if (!this.#removed) return;
    const close = async (): Promise<void> => await run(this.engine.close());
    // No component is left that could show the error.
    close().catch((error: unknown) => console.error(error));
  }
}

function toOverride(provider: unknown): Override {
  const recipe = typeof provider === 'function' ? { useClass: provider } : (provider as Fields);
  return { target: 'provider', token: tokenOf(provider), origin: 'overridden', local: true, recipe };
}

const MAX_DEPTH = 12;

/**
 * Literals are equal by contents, so an inline prop is stable. Instances and functions are equal only to themselves.
 */
function isEqual(a: unknown, b: unknown, depth = 0): boolean {
  if (Object.is(a, b)) return true;
  const areLiterals = Array.isArray(a) ? Array.isArray(b) : isPlainObject(a) && isPlainObject(b);
  if (!areLiterals || depth === MAX_DEPTH) return false;
  const [left, right] = [a, b] as [Fields, Fields];
  const keys = Reflect.ownKeys(left);
  return (
    keys.length === Reflect.ownKeys(right).length &&
    keys.every((key) => key in right && isEqual(left[key], right[key], depth + 1))
  );
}
