import { type Binding, behindAlias, isSingleton } from '../../graph/plan/binding';
import type { PlanHolder } from '../../graph/plan-holder';
import type { ModuleNode } from '../../graph/plan/module';
import { NestboxError } from '../../errors/errors';
import { type LookupOptions, REQUEST } from '../../metadata/tokens';
import { type ContextId, Scope } from '../../metadata/types';
import { invalidArgument } from '../../errors/argument-checks';
import { nameOf } from '../../errors/names';
import { isClass, isObject, isThenable } from '../../host/predicates';
import { type Cell, createCell, peek } from '../construct/cell';
import { find, findInjectable } from './find';
import type { Instances } from '../construct/instances';
import type { Scheduler } from '../construct/scheduler';

/** Hands out instances on request: to a spec, a `ModuleRef` or a React hook. */
export class Resolver {
  #context: ContextId | undefined;

  constructor(
    private readonly container: PlanHolder,
    private readonly instances: Instances,
    private readonly scheduler: Scheduler,
    private readonly onResolved: ((binding: Binding) => void) | undefined,
  ) {}

  get(module: ModuleNode, token: unknown, options: LookupOptions): unknown {
    const values = find(this.container, module, token, options).map((binding) => {
      const built = this.singleton(binding);
      const replacement = this.instances.peer?.replacementOf(binding);
      return replacement ? replacement.instance : built;
    });
    return options.each ? values : values[0];
  }

  /** During the build this makes the instance early if it can, and otherwise gives its shell. */
  singleton(binding: Binding): unknown {
    if (!isSingleton(binding)) {
      if (binding.scope === Scope.DEFAULT && this.container.plan.rules.getsUnconstructed) {
        return peek(this.instances.cellFor(binding));
      }
      throw scopedError(binding);
    }
    const cell = this.instances.cellFor(binding);
    this.scheduler.start(cell, []);
    this.onResolved?.(binding);
    return peek(cell);
  }

  /** For a caller that cannot wait. A scoped provider is resolved under a context that is this container's own. */
  getNow(token: unknown, optional: boolean): unknown {
    const binding = findInjectable(this.container, token, optional);
    if (!binding || isSingleton(binding)) return binding && this.singleton(binding);
    this.#context ??= newContext();
    const cell = this.instances.cellFor(binding, this.#context);
    this.scheduler.start(cell, []);
    if (cell.state === 'ready') return cell.value;
    const name = nameOf(token);
    const reason = `${name} is scoped and asynchronous, so it cannot be injected at once.`;
    const fix = `make it a singleton, or await resolve(${name}) in an effect.`;
    throw new NestboxError('ASYNC_PROVIDER', reason, { fix });
  }

  async resolve(
    module: ModuleNode,
    token: unknown,
    context: ContextId | undefined,
    options: LookupOptions,
  ): Promise<unknown> {
    const id = context ?? newContext();
    checkContext('resolve()', id);
    const bindings = find(this.container, module, token, options);
    const cells = bindings.map((binding) => this.instances.cellFor(this.#behindAlias(binding), id));
    await this.fill(cells);
    // As in Nest, the request-scoped enhancers of a class are made with it, so one that throws fails the call.
    const enhancers = cells.flatMap((cell) =>
      cell.binding.enhancers.flatMap((it) => (it.perRequest ? this.instances.cellFor(it, id, cell) : [])),
    );
    if (enhancers.length > 0) await this.fill(enhancers);
    for (const binding of bindings) this.onResolved?.(binding);
    if (options.each) return cells.map(({ value }) => value);
    const [{ binding, value }] = cells as [Cell];
    if (binding.kind === 'value' && isThenable(value)) {
      const reason = `${nameOf(token)} is a value with a then(), which no promise can deliver.`;
      const fix = `use get(${nameOf(token)}).`;
      throw new NestboxError('ASYNC_PROVIDER', reason, { fix });
    }
    return value;
  }

  /** Builds a class that no module declares. */
  async create(module: ModuleNode, type: unknown, context: ContextId = newContext()): Promise<unknown> {
    if (!isClass(type)) throw invalidArgument('create()', 'a class', type);
    checkContext('create()', context);
    const cell = createCell(this.container.bind({ module, token: type, role: 'provider', original: type }), context);
    await this.fill([cell]);
    return cell.value;
  }

  async fill(cells: readonly Cell[]): Promise<void> {
    // Called from a constructor, it lets that finish first: the cells may need its instance.
    if (this.scheduler.depth > 0) await Promise.resolve();
    const waits: Promise<void>[] = [];
    for (const cell of cells) this.scheduler.start(cell, waits, true);
    await Promise.all(waits);
  }

  scopeOf(token: unknown): Scope {
    const { perRequest, scope } = this.#behindAlias(find(this.container, this.container.plan.root, token, {})[0]!);
    return perRequest ? Scope.REQUEST : scope;
  }

  #behindAlias(binding: Binding): Binding {
    return this.container.plan.rules.aliasHoldsOneTransient ? binding : behindAlias(binding);
  }

  registerRequest(request: unknown, context: ContextId): void {
    checkContext('registerRequestByContextId()', context);
    this.instances.provide(this.container.builtin(this.container.plan.core, REQUEST)!, context, request);
  }
}

export function newContext(): ContextId {
  return { id: Math.random() };
}

function checkContext(call: string, context: unknown): void {
  if (!isObject(context)) throw invalidArgument(call, 'a context id, such as { id: 1 }', context);
}

function scopedError({ token, scope, targets, enhancers }: Binding): NestboxError {
  const name = nameOf(token);
  const source = scope === Scope.DEFAULT && [...targets, ...enhancers].find((it) => it?.perRequest);
  const why =
    scope === Scope.TRANSIENT ? 'transient' : `request-scoped${source ? `, because ${nameOf(source.token)} is` : ''}`;
  return new NestboxError('SCOPED_PROVIDER', `${name} is ${why}, so it has no single instance.`, {
    fix: `use await resolve(${name}).`,
  });
}
