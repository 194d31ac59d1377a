// What a build does when a constructor or a factory fails.
import { Scope } from '../../metadata/types';
import { type Cell, createCell, resetCell } from './cell';

/** As in Nest, an optional transient that fails to be built at the start is `undefined` to its consumer. */
export function mayBeDropped({ binding, context }: Cell, index: number): boolean {
  return !context && binding.needs[index]!.optional && binding.targets[index]!.scope === Scope.TRANSIENT;
}

/** Unwinds the stack to the nearest consumer that can do without what has failed. If there is none, throws `error`. */
export function dropOptional(stack: Cell[], error: unknown): void {
  for (let at = stack.length - 2; at >= 0 && stack[at + 1]!.binding.scope === Scope.TRANSIENT; at--) {
    const consumer = stack[at]!;
    if (!mayBeDropped(consumer, consumer.nextInput - 1)) continue;
    consumer.inputs![consumer.nextInput - 1] = undefined;
    for (const cell of stack.splice(at + 1)) resetCell(cell);
    return;
  }
  throw error;
}

/** A scoped instance whose partner in a cycle failed holds an empty object. It is built anew at the next try. */
export function forgetHalfBuilt(cells: readonly Cell[]): void {
  const first = cells.findIndex(({ context, binding }) => context && binding.cycle);
  for (const cell of first < 0 ? [] : cells.slice(first)) {
    if (cell.context) Object.assign(cell, createCell(cell.binding, cell.context, cell.inquirer));
  }
}
