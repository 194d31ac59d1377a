import type { Fields } from '../../../metadata/predicates';
import type { Import } from './outline';

/** What an importer that only reads exports by name gets for a file that has not run. The first read runs it. */
export function standIn({ hasInterop }: Import, load: () => Fields): object {
  let real: Fields | undefined;
  return new Proxy(
    {},
    {
      get(_, key): unknown {
        // The compiler's helper then leaves this object as it is, so its work is done here.
        if (key === '__esModule' && hasInterop) return true;
        real ??= load();
        return key === 'default' && hasInterop && !real?.__esModule ? real : real[key];
      },
      set: (_, key, value) => Reflect.set((real ??= load()), key, value),
    },
  );
}

/** The same for `export * from`, which lists the exports. */
export function listingStandIn(names: Iterable<string>, load: () => Fields): object {
  let real: Fields | undefined;
  const exports = Object.defineProperty({}, '__esModule', { value: true });
  for (const name of names)
    Object.defineProperty(exports, name, { enumerable: true, get: () => (real ??= load())[name] });
  return exports;
}

/** For code that goes on after its spec file has ended, when nothing can be loaded and no result can change. */
export const NOTHING: Fields = new Proxy(function () {} as unknown as Fields, {
  get: (target, key): unknown =>
    key === 'then' ? undefined : key === Symbol.toPrimitive ? String : key === 'prototype' ? target[key] : NOTHING,
  apply: () => NOTHING,
  construct: () => NOTHING,
});
