import type { Binding } from '../graph/model';
import type { ContextId, Type } from '../metadata/types';
import { type AnyFunction, hasFields } from '../metadata/values';

/** The place of one instance. */
export interface Cell {
  readonly binding: Binding;
  /** Unset for what lives as long as the container. */
  readonly context: ContextId | undefined;
  /** The consumer that a transient or request-scoped instance is made for. */
  readonly inquirer: Cell | undefined;
  /** `open` while its dependencies are gathered and its code runs; `pending` while it awaits `done`. */
  state: 'new' | 'open' | 'pending' | 'ready';
  /** What consumers get. */
  value: unknown;
  /** The instance before any wrapping. */
  real: unknown;
  /** Carries no value, so that a catch-all proxy is never taken for a promise. */
  done: Promise<void> | undefined;
  /** The cells of `binding.targets`, while it is being built. */
  inputs: (Cell | undefined)[] | undefined;
  /** The next of `inputs` to build. */
  turn: number;
  /** A consumer has one instance of each transient provider. */
  transients: Map<Binding, Cell> | undefined;
  /** Handed out before the instance existed, and filled from it afterwards. */
  shell: object | undefined;
  /** A cycle partner holds the shell, so the shell and not the constructed object is the instance. */
  keepsShell: boolean;
}

export function createCell(binding: Binding, context?: ContextId, inquirer?: Cell): Cell {
  return {
    binding,
    context,
    inquirer,
    state: 'new',
    value: undefined,
    real: undefined,
    done: undefined,
    inputs: undefined,
    turn: 0,
    transients: undefined,
    shell: undefined,
    keepsShell: false,
  };
}

export function shellOf({ kind, source }: Binding): object | undefined {
  return kind === 'class'
    ? (Object.create(((source as Type).prototype as object | undefined) ?? null) as object)
    : undefined;
}

/** The instance, or as much of it as exists yet. */
export function peek(cell: Cell): unknown {
  return cell.state === 'ready' ? cell.value : (cell.shell ??= shellOf(cell.binding));
}

/** Runs the constructor or the factory. `values` match `binding.needs`. */
export function make({ kind, source, needs, hasProperties, targets, module }: Binding, values: unknown[]): unknown {
  if (kind === 'value') return source;
  if (kind !== 'class') return (source as AnyFunction)(...values);
  if (!hasProperties) return new (source as Type<unknown>)(...values);
  const arity = needs.findIndex(({ key }) => typeof key !== 'number');
  const instance = new (source as Type<unknown>)(...values.slice(0, arity));
  for (let index = arity; index < needs.length; index++) {
    // As in Nest, a property keeps its initial value rather than become nullish, unless a mock is null.
    const takesNull = module.plan.settings.rawValues ?? targets[index]?.origin === 'mocked';
    const value = values[index];
    if (value !== undefined && (value !== null || takesNull) && hasFields(instance))
      instance[needs[index]!.key] = value;
  }
  return instance;
}
