// Each library has one provider that calls the application's handlers. Tracking wraps members of that instance, so the
// application's own objects stay as they are, and a handler that a spec calls itself is no background work.
import type { Engine } from '../../container/engine';
import { moduleName } from '../../graph/plan/module';
import { type Methods, wrap } from '../../host/patching';
import { NestboxError } from '../../errors/errors';
import { nameOf } from '../../errors/names';
import { type AnyFunction, type Fields, classOf, isObject } from '../../host/predicates';
import { methodsOf } from '../../metadata/read/reflect';
import { BackgroundWork } from './background-work';
import { trackWorker } from './bullmq';

interface Library {
  /** The member without which nothing could be tracked. */
  readonly needs: string;
  track(caller: Methods, work: BackgroundWork, engine: Engine): void;
}

/** An object to give to a library in place of `instance`, whose method `key` is tracked. */
function standIn(work: BackgroundWork, instance: unknown, key: unknown): Methods {
  const name = String(key);
  const call = (args: unknown[]): unknown => (instance as Methods)[name]!(...args);
  return { [name]: (...args) => work.run(`${nameOf(classOf(instance))}.${name}`, () => call(args)) };
}

const eventEmitter: Library = {
  needs: 'wrapFunctionInTryCatchBlocks',
  track(loader, work) {
    wrap(loader, this.needs, (call, [instance, key, ...rest]) => call(standIn(work, instance, key), key, ...rest));
    // A request-scoped listener is built for each event.
    wrap(loader.injector as unknown as Methods, 'loadPerContext', (load, args) =>
      work.run(nameOf(classOf(args[0])), () => load(...args)),
    );
  },
};

const schedule: Library = {
  needs: 'wrapFunctionInTryCatchBlocks',
  track(explorer, work) {
    wrap(explorer, this.needs, (guard, [given, instance]) => {
      const method = given as AnyFunction;
      const [key] = [...methodsOf(Object.getPrototypeOf(instance))].find(([, it]) => it === method) ?? [method.name];
      const name = `${nameOf(classOf(instance))}.${key}`;
      return guard((...args: unknown[]) => work.run(name, () => method.apply(instance, args)), instance);
    });
  },
};

const cqrs: Library = {
  needs: 'bind',
  track(bus, work) {
    const { commandBus, moduleRef, unhandledExceptionBus } = bus as unknown as Record<string, Methods>;
    wrap(bus, 'bind', (bind, [given, ...rest]) => {
      const handler = given as Fields;
      // Before release 11 it is given the handler, and since then Nest's wrapper of it.
      if (!('isDependencyTreeStatic' in handler)) return bind(standIn(work, handler, 'handle'), ...rest);
      const get = (it: Fields, key: PropertyKey): unknown =>
        key === 'instance' ? standIn(work, it.instance, 'handle') : it[key];
      return bind(new Proxy(handler, { get }), ...rest);
    });
    Object.assign(bus, {
      // The event bus asks this only for handlers and sagas.
      moduleRef: {
        get: (...args: unknown[]): unknown => moduleRef!.get!(...args),
        async resolve(...args: unknown[]): Promise<Methods> {
          return standIn(work, await work.run(nameOf(args[0]), () => moduleRef!.resolve!(...args)), 'handle');
        },
      },
      // And this only for the commands of sagas.
      commandBus: {
        execute: (...args: unknown[]): unknown =>
          work.run(`${nameOf(classOf(args[0]))}, sent by a saga`, () => commandBus!.execute!(...args)),
      },
    });
    unhandledExceptionBus?.subscribe?.(({ cause, exception }: Fields) => {
      if (typeof cause === 'string') work.fail(`the saga ${cause}`, exception);
    });
  },
};

const bullMq: Library = {
  needs: 'handleProcessor',
  track(explorer, work, engine) {
    // @nestjs/bull gives its classes the same names.
    if (!explorer.registerWorkers) return;
    wrap(explorer, 'handleProcessor', (handle, args) => {
      handle(...args);
      trackWorker(args[0] as Fields, work, engine);
    });
    for (const member of ['handleWorkerEvents', 'handleQueueEvents'].filter((it) => it in explorer)) {
      wrap(explorer, member, (handle, [key, given, ...rest]) => {
        const wrapper = given as { instance: Fields; isDependencyTreeStatic(): boolean };
        if (!wrapper.isDependencyTreeStatic()) return handle(key, wrapper, ...rest);
        const instance = { ...standIn(work, wrapper.instance, key), worker: wrapper.instance._worker };
        return handle(key, { instance, isDependencyTreeStatic: () => true }, ...rest);
      });
    }
  },
};

/** By the names of the module and of its provider. */
const LIBRARIES = new Map<string, Library>([
  ['EventEmitterModule EventSubscribersLoader', eventEmitter],
  ['ScheduleModule ScheduleExplorer', schedule],
  ['CqrsModule EventBus', cqrs],
  ['BullModule BullExplorer', bullMq],
]);

/** Call before anything is built. */
export function trackBackgroundWork(engine: Engine): BackgroundWork {
  const work = new BackgroundWork();
  engine.instances.listeners.push(({ binding, real }) => {
    const library = LIBRARIES.get(`${moduleName(binding.module)} ${nameOf(binding.token)}`);
    if (!library || binding.source !== binding.token || !isObject(real) || engine.options.preview) return;
    if (library.needs in real) return library.track(real as Methods, work, engine);
    throw new NestboxError(
      'UNSUPPORTED_NEST',
      `trackBackgroundWork() does not know this release of ${moduleName(binding.module)}, so settle() would miss its ` +
        `handlers: ${nameOf(binding.token)} has no ${library.needs}().\nFix: update that package and nestbox.`,
    );
  });
  return work;
}
