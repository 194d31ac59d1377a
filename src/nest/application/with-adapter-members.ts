import type { Fields } from '../../host/predicates';

/** An application also offers what its adapter does, such as Fastify's `inject` and `register`. */
export function withAdapterMembers(app: Fields, adapter: Fields): unknown {
  const facade: unknown = new Proxy(app, {
    get(_, key): unknown {
      if (key in app || !(key in adapter)) return app[key];
      const member = adapter[key];
      if (typeof member !== 'function') return member;
      return (...args: unknown[]): unknown => {
        const result: unknown = Reflect.apply(member, adapter, args);
        return result === adapter ? facade : result;
      };
    },
  });
  return facade;
}
