import type { Binding } from '../../graph/plan/binding';
import type { ContextId, Type } from '../../metadata/types';
import { type AnyFunction, hasFields } from '../../host/predicates';

/** Holds one instance, and the state of its build. */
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
  nextInput: number;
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
    nextInput: 0,
    transients: undefined,
    shell: undefined,
    keepsShell: false,
  };
}

/** Lets a cell that was not finished be built again. */
export function resetCell(cell: Cell): void {
  if (cell.state === 'ready') return;
  cell.state = 'new';
  cell.nextInput = 0;
  cell.inputs = cell.done = undefined;
}

/** An object that has the prototype of the binding's class, and on which no constructor has run. */
export function shellOf({ kind, source }: Binding): object | undefined {
  return kind === 'class'
    ? (Object.create(((source as Type).prototype as object | undefined) ?? null) as object)
    : undefined;
}

/** The instance, or as much of it as exists yet. */
export function peek(cell: Cell): unknown {
  if (cell.state === 'ready') return cell.value;
  cell.shell ??= shellOf(cell.binding);
  return cell.shell;
}

/** Runs the constructor or the factory. `values` match `binding.needs`. */
export function make({ kind, source, needs, targets }: Binding, values: unknown[], setsNull = false): unknown {
  if (kind === 'value') return source;
  if (kind !== 'class') return (source as AnyFunction)(...values);
  if (typeof (needs[needs.length - 1]?.key ?? 0) === 'number') return new (source as Type<unknown>)(...values);
  const arity = needs.findIndex(({ key }) => typeof key !== 'number');
  const instance = new (source as Type<unknown>)(...values.slice(0, arity));
  for (let index = arity; index < needs.length; index++) {
    // As in Nest, a property keeps its initial value rather than become nullish, unless a mock is null.
    const value = values[index];
    const isSet = value === null ? setsNull || targets[index]?.origin === 'mocked' : value !== undefined;
    if (isSet && hasFields(instance)) instance[needs[index]!.key] = value;
  }
  return instance;
}
