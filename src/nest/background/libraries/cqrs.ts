import { nameOf } from '../../../errors/names';
import { type Methods, wrap } from '../../../host/patching';
import { type AnyFunction, type Fields, classOf } from '../../../host/predicates';
import type { Activity } from '../activity';
import { type Adapter, standIn } from './library';

export const eventBus: Adapter = {
  needs: 'bind',
  track(bus, { activity }) {
    const { commandBus, moduleRef, unhandledExceptionBus } = bus as unknown as Record<string, Methods>;
    wrap(bus, 'bind', (bind, [given, ...rest]) => {
      const handler = given as Fields;
      // Before release 11 it is given the handler, and since then Nest's wrapper of it.
      if (!('isDependencyTreeStatic' in handler)) return bind(standIn(activity, handler, 'handle'), ...rest);
      const get = (it: Fields, key: PropertyKey): unknown =>
        key === 'instance' ? standIn(activity, it.instance, 'handle') : it[key];
      return bind(new Proxy(handler, { get }), ...rest);
    });
    wrap(bus, 'registerSaga', (register, [saga]) =>
      register(typeof saga === 'function' ? watched(activity, saga as AnyFunction) : saga),
    );
    Object.assign(bus, {
      // The event bus asks this only for handlers and sagas.
      moduleRef: {
        get: (...args: unknown[]): unknown => moduleRef!.get!(...args),
        async resolve(...args: unknown[]): Promise<Methods> {
          const handler = await activity.handle(nameOf(args[0]), () => moduleRef!.resolve!(...args));
          return standIn(activity, handler, 'handle');
        },
      },
      // And this only for the commands of sagas.
      commandBus: {
        execute: (...args: unknown[]): unknown =>
          activity.handle(`${nameOf(classOf(args[0]))}, sent by a saga`, () => commandBus!.execute!(...args)),
      },
    });
    unhandledExceptionBus?.subscribe?.(({ cause, exception }: Fields) => {
      if (typeof cause === 'string') activity.failures.add({ name: `the saga ${cause}`, error: exception });
    });
  },
};

/** A saga whose operators are watched as each event passes through them. */
function watched(activity: Activity, saga: AnyFunction): AnyFunction {
  const name = `the saga ${saga.name}`;
  const apply = (_: unknown, self: unknown, [events]: [Methods]): unknown => {
    const subscribe = (subscriber: Methods): unknown =>
      events.subscribe!({
        next: (event: unknown) => activity.watching(name, () => subscriber.next!(event)),
        error: (error: unknown) => subscriber.error!(error),
        complete: () => subscriber.complete!(),
      });
    return saga.call(self, Object.create(events, { source: { value: { subscribe } } }));
  };
  return new Proxy<AnyFunction>(saga, { apply });
}
