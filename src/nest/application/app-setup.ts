import type { Engine } from '../../container/engine';
import { ignore } from '../../host/ignore';
import type { Methods } from '../../host/patching';
import { ENHANCER_KINDS, type EnhancerKind } from '../../metadata/read/enhancers';
import { isThenable } from '../../host/predicates';
import type { Config } from '../installed/internals';

/** The live list of the global enhancers of one kind. */
export function globalsIn(config: Config, kind: EnhancerKind): unknown[] {
  return config[`getGlobal${kind[0]!.toUpperCase()}${kind.slice(1)}s`]!() as unknown[];
}

/** The configs of the microservices that an application has connected. */
export function microserviceConfigs(app: unknown): Config[] {
  const { microservices = [] } = app as { microservices?: { applicationConfig: Config }[] };
  return microservices.map(({ applicationConfig }) => applicationConfig);
}

/** Lets the overrides of an application's global enhancers count as used, whether or not a handler has run. */
export function matchOverrides({ plan }: Engine, app: unknown, config: Config): void {
  for (const it of [config, ...microserviceConfigs(app)])
    for (const kind of ENHANCER_KINDS)
      for (const enhancer of globalsIn(it, kind)) plan.settings.overrides.enhancer(enhancer);
}

/** The functions that were given to `configureApp`. */
export class AppSetup {
  /** Applications of one module share their config, so what was added for the last is taken out before the next. */
  readonly #added = new WeakMap<Config, Map<EnhancerKind, unknown[]>>();

  /** @param finished Called each time that they have all run. */
  constructor(
    private readonly engine: Engine,
    private readonly setups: readonly ((app: never) => unknown)[],
    private readonly finished: () => void,
  ) {}

  get isEmpty(): boolean {
    return this.setups.length === 0;
  }

  /**
   * Runs them synchronously until one returns a promise, so that the spec's own calls on the application come later.
   */
  apply(app: unknown, config: Config): Promise<void> {
    const applying = this.isEmpty ? Promise.resolve() : this.#apply(app, config);
    // Whoever starts the application gets the error.
    applying.catch(ignore);
    return applying;
  }

  addedTo(config: Config): Partial<Record<EnhancerKind, unknown[]>> {
    return Object.fromEntries(this.#added.get(config) ?? []);
  }

  async #apply(app: unknown, config: Config): Promise<void> {
    for (const [kind, earlier] of this.#added.get(config) ?? []) {
      const list = globalsIn(config, kind);
      for (const enhancer of earlier) if (list.includes(enhancer)) list.splice(list.lastIndexOf(enhancer), 1);
    }
    const added = new Map(ENHANCER_KINDS.map((kind): [EnhancerKind, unknown[]] => [kind, []]));
    this.#added.set(config, added);
    // The functions get a view of the application, by which their enhancers are told from those that a spec adds meanwhile.
    const noting = ENHANCER_KINDS.map((kind) => {
      const name = `useGlobal${kind[0]!.toUpperCase()}${kind.slice(1)}s`;
      const value = (...enhancers: unknown[]): unknown => {
        const count = globalsIn(config, kind).length;
        (app as Methods)[name]!(...enhancers);
        added.get(kind)!.push(...globalsIn(config, kind).slice(count));
        return view;
      };
      return [name, value] as const;
    });
    const methods = new Map<unknown, unknown>(noting);
    const view: unknown = new Proxy(app as object, {
      get: (target, key, self): unknown => methods.get(key) ?? Reflect.get(target, key, self),
    });
    for (const setup of this.setups) {
      const result = setup(view as never);
      if (isThenable(result)) await result;
    }
    matchOverrides(this.engine, app, config);
    this.finished();
  }
}
