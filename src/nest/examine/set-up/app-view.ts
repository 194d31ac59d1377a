// What the set-up gets for its application: Nest's own, with each method that would start or open something taken out.
import type { AnyFunction, Fields } from '../../../host/predicates';
import type { Entry } from '../entry/entry';
import type { Lookups } from './lookups';
import type { StandIns } from './stand-ins';

const STEPS = /^(init|listen|startAllMicroservices|close)$/;
/** These would open something or change the process, and have no say in routes. */
const SKIPPED = /^(use|register|enable(ShutdownHooks|Cors)|use(Logger|BodyParser|StaticAssets|WebSocketAdapter))$/;
const ROUTING = /^(setGlobalPrefix|enableVersioning|useGlobal\w+)$/;

/** A call of the set-up that bears on routes. */
export interface RoutingCall {
  readonly method: string;
  readonly args: readonly unknown[];
  /** Whether a real start makes it too. Any value that was read from a stand-in before may have decided that. */
  readonly isCertain: boolean;
  /** Those of the earlier reads that were not seen to serve another purpose. */
  readonly mayRestOn: () => string[];
  /** `late` is after the routes were registered, and `unknown` has a stand-in for an argument. Neither was made. */
  readonly skipped?: 'late' | 'unknown';
}

export class AppView {
  readonly #calls: RoutingCall[] = [];
  #hasRoutes = false;

  /** @param lookups Absent where the providers are real. */
  constructor(
    private readonly standIns: StandIns,
    private readonly lookups: Lookups | undefined,
    private readonly entry: Entry | undefined,
  ) {}

  get calls(): readonly RoutingCall[] {
    return this.#calls;
  }

  /** @param aborts Whether Nest ends the process at an error of one of its methods, even if that is caught. */
  of(app: Fields, aborts: boolean): unknown {
    const call = (method: string, args: unknown[]): unknown => {
      try {
        const result = this.#call(app, method, args, view);
        return result === app ? view : result;
      } catch (error) {
        if (aborts) this.entry?.abort(error);
        throw error;
      }
    };
    const view: unknown = new Proxy(app, {
      get: (_, key): unknown => {
        const isMethod = typeof key === 'string' && key !== 'constructor' && typeof app[key] === 'function';
        return isMethod || key === 'register' ? (...args: unknown[]): unknown => call(key, args) : app[key];
      },
    });
    return view;
  }

  #call(app: Fields, method: string, args: unknown[], view: unknown): unknown {
    const { standIns, lookups } = this;
    const real = (name = method, given = args): unknown => (app[name] as AnyFunction)(...given);
    if (ROUTING.test(method)) return this.#route(method, args, real) ?? view;
    if (STEPS.test(method) || SKIPPED.test(method)) {
      standIns.trace(args);
      return STEPS.test(method) ? this.#reach(method).then(() => view) : view;
    }
    if (!lookups) return real();

    if (method === 'connectMicroservice') {
      standIns.trace(args);
      return standIns.unknown();
    }
    if (method === 'select') return this.of((lookups.askNest(real) ?? app) as Fields, false);
    if (method === 'get') return lookups.provider(args[0], args[1], real);
    if (method !== 'resolve') return real();
    const get = (): unknown => real('get', [args[0], args[2]]);
    return Promise.resolve().then(() => lookups.provider(args[0], args[2], get, true));
  }

  async #reach(step: string): Promise<void> {
    await this.entry?.reach(step);
    this.#hasRoutes ||= step === 'init' || step === 'listen';
  }

  #route(method: string, args: unknown[], real: () => unknown): unknown {
    const { standIns, lookups } = this;
    const addsEnhancers = method.startsWith('useGlobal');
    const isUnknown = !addsEnhancers && standIns.areIn(args);
    const skipped = this.#hasRoutes ? 'late' : isUnknown ? 'unknown' : undefined;
    this.#calls.push({ method, args, isCertain: standIns.isCertain, mayRestOn: standIns.untracedSoFar(), skipped });
    if (skipped) return undefined;
    return addsEnhancers && lookups ? lookups.askNest(real) : real();
  }
}
