/** The same numbers for the same seed. */
export function random(seed) {
  let state = seed;
  const below = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const pick = (items) => items[below(items.length)];
  return { below, pick, some: (most, make) => Array.from({ length: below(most + 1) }, make) };
}
