import type { Loose } from '../../host/loose';
import type { PartialMock } from '../mocked';

/** `T` is to come from the place of the call, and not from its argument. This is `NoInfer` before TypeScript 5.4. */
type Expected<T> = [T][T extends unknown ? 0 : never];

/** The first overload of RxJS's `of()` takes `null`, and TypeScript tells an argument only what the first one expects. */
type UnlessNull<T> = [T] extends [null] ? Loose : T;

/** Gives `value` back, typed as whatever its place expects. The members that it has are still checked. */
export function partial<T>(value: PartialMock<UnlessNull<Expected<T>>>): UnlessNull<T> {
  return value as UnlessNull<T>;
}
