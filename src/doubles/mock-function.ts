import type { AnyFunction } from '../metadata/predicates';
import { copyMetadata } from '../metadata/reflect';

export interface MockFunction extends AnyFunction {
  getMockImplementation: () => unknown;
  mockImplementation: (implementation?: AnyFunction) => unknown;
  mockImplementationOnce: (implementation?: AnyFunction) => unknown;
}

/** A test runner's means of making doubles. */
export interface MockLibrary {
  fn: (implementation?: AnyFunction) => MockFunction;
}

/** Loads the library on first use; `undefined` outside its runner. */
export type LoadLibrary = () => MockLibrary | undefined;

/**
 * A mock function that calls `fallback` whenever it has no stub, also after the runner has reset its mocks. The runner
 * itself chooses between the two, so a stub is obeyed whatever it returns.
 */
export function mockWithFallback(
  library: MockLibrary,
  fallback: AnyFunction,
  traps: ProxyHandler<MockFunction> = {},
): MockFunction {
  const mock = library.fn();
  // Without an argument these mean "do nothing", which the runner cannot tell from having no stub.
  for (const name of ['mockImplementation', 'mockImplementationOnce'] as const) {
    const stub = mock[name];
    mock[name] = (implementation = function (): void {}): unknown => stub.call(mock, implementation);
  }
  const ready = (): MockFunction => {
    if (!mock.getMockImplementation()) mock.mockImplementation(fallback);
    return mock;
  };
  return new Proxy(mock, {
    ...traps,
    apply: (_, receiver, args): unknown => Reflect.apply(ready(), receiver, args),
    construct: (_, args, type): object => Reflect.construct(ready(), args, type) as object,
  });
}

/** A mock function that stands in for `original`, and calls it. */
export function spyOf(library: MockLibrary, original: AnyFunction, self?: object): AnyFunction {
  const spy = mockWithFallback(library, self ? original.bind(self) : original);
  // Discovery finds @OnEvent, @Cron and the like on the method itself, and guards read a handler's name.
  copyMetadata(original, spy);
  return Object.defineProperties(spy, { name: { value: original.name }, length: { value: original.length } });
}
