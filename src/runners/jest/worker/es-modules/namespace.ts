import type { Fields } from '../../../../host/predicates';

export type Getter = () => unknown;

/** By their objects, the namespaces that do not yet have the names of their `export *`. */
const unsettled = new WeakMap<object, Namespace>();

/** The exports of an ES module. Each is a getter, so it is live, and can be redefined, so that `jest.spyOn` works. */
export class Namespace {
  /** What an import gets. */
  readonly object = emptyNamespace();
  /** What `require` gets. Node adds `__esModule` where there is a default export. */
  readonly required: Fields;
  #isSearching = false;

  /** @param stars Each loads the source of an `export *`, and gives its namespace. */
  constructor(
    private readonly own: Map<string, Getter>,
    private readonly stars: readonly (() => Fields)[],
  ) {
    this.required = own.has('default') && !own.has('__esModule') ? emptyNamespace() : this.object;
    if (this.required !== this.object) this.required.__esModule = true;
    else if (!own.has('__esModule')) markAsEsModule(this.object);
    for (const [name, get] of own) this.#define(name, get);
    if (stars.length === 0) return;
    unsettled.set(this.object, this);
    // In an import cycle, another module may ask for such a name before this one has loaded all its sources.
    Object.setPrototypeOf(this.object, new Proxy({}, { get: (_, name) => this.#search(name) }));
  }

  get isSettled(): boolean {
    return !unsettled.has(this.object);
  }

  /** Adds the names of each `export *`. Until `isLoadOver`, it waits for a source that lacks some of its own. */
  settle(isLoadOver: boolean): void {
    if (this.isSettled || (!isLoadOver && this.stars.some((star) => unsettled.has(star())))) return;
    const all = new Map<string, Getter | undefined>();
    for (const [name, get] of this.#throughStars(new Set([this.object]))) {
      const other = all.has(name) ? all.get(name) : get;
      // A name that two sources give different values is not exported.
      all.set(name, other && (other === get || giveSame(other, get)) ? other : undefined);
    }
    for (const name of [...all.keys(), ...this.own.keys()].sort())
      this.#define(name, this.own.get(name) ?? all.get(name));
    Object.setPrototypeOf(this.object, null);
    unsettled.delete(this.object);
  }

  #throughStars(seen: Set<object>): (readonly [string, Getter])[] {
    const found = this.stars.flatMap((star) => {
      const source = star();
      if (seen.has(source)) return [];
      seen.add(source);
      const getterOf = (name: string): Getter =>
        Reflect.getOwnPropertyDescriptor(source, name)!.get ?? ((): unknown => source[name]);
      const open = unsettled.get(source);
      return [
        ...Object.keys(source).map((name) => [name, getterOf(name)] as const),
        ...(open ? open.#throughStars(seen) : []),
      ];
    });
    return found.filter(([name]) => name !== 'default' && !this.own.has(name));
  }

  #search(name: string | symbol): unknown {
    if (this.#isSearching || typeof name === 'symbol' || name === 'default' || name === '__esModule') return undefined;
    this.#isSearching = true;
    try {
      return this.stars.find((star) => star()[name] !== undefined)?.()[name];
    } finally {
      this.#isSearching = false;
    }
  }

  #define(name: string, get: Getter | undefined): void {
    const { object, required } = this;
    defineExport(required, name, get);
    // An import sees the spy that a spec has put on what it required.
    if (object !== required) defineExport(object, name, get && ((): unknown => required[name]));
  }
}

function defineExport(target: Fields, name: string, get: Getter | undefined): void {
  // Names are listed in the order in which they were added.
  delete target[name];
  if (get) Object.defineProperty(target, name, { get, enumerable: true, configurable: true });
}

/**
 * For a module with no default export. Compiled `import * as` copies an object that lacks this mark, and the copy cannot
 * be spied on. A compiler's helper that has read the mark expects `default`, where on Node it puts the module itself.
 */
function markAsEsModule(namespace: Fields): void {
  const get = (): boolean => Reflect.defineProperty(namespace, 'default', { value: namespace, configurable: true });
  Object.defineProperty(namespace, '__esModule', { get, configurable: true });
}

/**
 * What an ES module gets when it imports anything else.
 * @param standsForEsModule Whether the exports are a mock's, or those of a file that the project's transform compiled.
 */
export function namespaceOf(exports: unknown, standsForEsModule: () => boolean): Fields {
  const fields = Object(exports) as Fields;
  const get = (name: string | symbol): unknown =>
    name === 'default' && !(fields.__esModule && standsForEsModule()) ? exports : fields[name];
  const has = (name: string | symbol): boolean => name === 'default' || Object.hasOwn(fields, name);
  return new Proxy<Fields>(Object.create(null) as Fields, {
    get: (_, name) => get(name),
    has: (_, name) => has(name),
    ownKeys: () => [...new Set([...Object.keys(fields), 'default'])].sort(),
    getOwnPropertyDescriptor: (_, name) =>
      has(name) ? { get: () => get(name), enumerable: true, configurable: true } : undefined,
  });
}

function emptyNamespace(): Fields {
  return Object.create(null, { [Symbol.toStringTag]: { value: 'Module' } }) as Fields;
}

function giveSame(a: Getter, b: Getter): boolean {
  try {
    return Object.is(a(), b());
  } catch {
    // In a cycle, a variable may have no value yet.
    return true;
  }
}
