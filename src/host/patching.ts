/** An object whose methods are called or replaced by name. */
export type Methods = Record<string, (...args: unknown[]) => unknown>;

type Method<O, K extends keyof O> = Extract<NonNullable<O[K]>, (...args: never[]) => unknown>;

/**
 * Has the calls of a method go to `around`, which is given the original, bound to the same `this`.
 * @returns What undoes that. A wrapper that something else has wrapped or kept by then only passes its calls on.
 */
export function wrap<O extends object, K extends keyof O>(
  owner: O,
  name: K,
  around: (original: Method<O, K>, args: Parameters<Method<O, K>>, self: O) => unknown,
): () => void {
  const original = owner[name] as Method<O, K>;
  const isOwn = Object.hasOwn(owner, name);
  let active: typeof around | undefined = around;
  // A proxy keeps the function's name and fields, such as the one that util.promisify() reads.
  const wrapper = new Proxy(original, {
    apply: (target, self: O, args: Parameters<Method<O, K>>): unknown =>
      active
        ? active(((...given: unknown[]): unknown => Reflect.apply(target, self, given)) as Method<O, K>, args, self)
        : Reflect.apply(target, self, args),
  });
  Reflect.set(owner, name, wrapper);
  return () => {
    active = undefined;
    if (owner[name] !== wrapper) return;
    if (isOwn) Reflect.set(owner, name, original);
    else delete owner[name];
  };
}

/** Shows `listener` each call of a method, before it is made. @returns What undoes that. */
export function beforeCall<O extends object, K extends keyof O>(
  owner: O,
  name: K,
  listener: (args: Parameters<Method<O, K>>, self: O) => unknown,
): () => void {
  return wrap(owner, name, (original, args, self) => {
    listener(args, self);
    return original(...args);
  });
}
