interface Table<K, V> {
  has(key: K): boolean;
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
}

/** What a map or a weak map has for a key. `make` gives it the first time. */
export function getOrMake<K, V>(table: Table<K, V>, key: NoInfer<K>, make: () => NoInfer<V>): V {
  if (!table.has(key)) table.set(key, make());
  return table.get(key) as V;
}
