// A double is truthy, so a guard that returned one would let every request in. Nest takes a deep mock for an observable
// instead, and waits for ever.
import type { Engine } from '../container/engine';
import { NestboxError } from '../errors/errors';
import { labelOf, nameOf } from '../errors/names';
import { attempt } from '../host/attempt';
import { type Fields, classOf, isMockFunction, isPromise, sourceTextOf } from '../host/predicates';
import { methodsOf } from '../metadata/read/reflect';
import type { Runtime } from './runtime';
import { isMockStream, isObservable } from './streams';
import type { Type } from '../metadata/types';

interface Mock {
  readonly mock?: { readonly invocationCallOrder?: readonly number[] };
  getMockName?(): string;
  getMockImplementation?(): unknown;
}

/** What a guard has returned, which throws at the moment that it turns out to be a double. */
export function checkVerdict(engine: Engine, rxjs: Runtime['rxjs'], guard: unknown, verdict: unknown): unknown {
  const check = (value: unknown): unknown => {
    if (isPromise(value)) return value.then(check);
    if (isObservable(value)) return value.pipe(rxjs().map(check));
    if (!isMockStream(value) && !(typeof value === 'function' && isMockFunction(value))) return value;
    const source = ownName(value as Mock) ?? lastUnstubbedCall(engine) ?? 'a call that nobody stubbed';
    const name = isMockStream(guard) ? 'A guard' : `The guard ${nameOf(classOf(guard))}`;
    throw new NestboxError('UNSTUBBED_CALL', `${name} returned a double in place of true or false, from ${source}.`, {
      fix: 'stub that with true or false. To let every request through, use overrideGuard(TheGuard).useMock().',
    });
  };
  return check(verdict);
}

/** nestbox's own doubles know where they came from. */
function ownName(double: Mock): string | undefined {
  const name: unknown = attempt(() => double.getMockName!());
  return typeof name === 'string' && !/^(jest\.fn\(\)|vi\.fn\(\)|spy)$/.test(name) ? name : undefined;
}

/**
 * Another library's double lists no members, and its results have no name. So each call that the classes of the graph
 * have in their text is looked up on it. That is a guess, and it only words the error.
 */
function lastUnstubbedCall({ instances }: Engine): string | undefined {
  const classes = instances.lasting.flatMap(({ binding }) =>
    binding.kind === 'class' ? [binding.source as Type] : [],
  );
  const code = classes.flatMap((type) => [type, ...methodsOf(type.prototype).values()]).map(sourceTextOf);
  const paths = new Set(['.canActivate']);
  for (const [chain] of code.join('\n').matchAll(/(\??\.\w+\s*)+(?=\()/g))
    for (const { index } of chain.matchAll(/\./g)) paths.add(chain.slice(index).replace(/[\s?]/g, ''));

  let last = { order: 0, name: undefined as string | undefined };
  for (const { binding, value } of instances.lasting) {
    if (binding.kind === 'class' || !attempt(() => isMockStream(value))) continue;
    for (const path of paths) {
      const order = attempt(() => orderOfUnstubbed(value, path)) ?? 0;
      if (order > last.order) last = { order, name: `${labelOf(binding.token)}${path}()` };
    }
  }
  return last.name;
}

function orderOfUnstubbed(double: unknown, path: string): number | undefined {
  let member = double;
  for (const key of path.split('.').slice(1)) member = (member as Fields)[key];
  const found = member as Mock;
  return found.getMockImplementation!() ? undefined : found.mock!.invocationCallOrder!.at(-1);
}
