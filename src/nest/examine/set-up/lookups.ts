import type { Engine } from '../../../container/engine';
import { nameOf } from '../../../errors/names';
import { classOf, isClass, isObject } from '../../../host/predicates';
import { internal } from '../../installed/load-core';
import { nestTokenName } from '../../installed/nest-token-name';
import type { Entry } from '../entry/entry';
import { Unbuilt } from '../own-enhancers';
import { GAP } from '../preview';
import { LoadedLater, configBindings, configValues } from './real-config';
import type { StandIns } from './stand-ins';

/** What stopped some code, and whether a real start would stop there too. */
export interface Failure {
  readonly error: unknown;
  readonly isCertain: boolean;
}

export interface Outcome {
  /** The class, or else the token, that each provider's stand-in is for. */
  readonly providers: ReadonlyMap<unknown, unknown>;
  /** The last error of Nest's that the real application would get too. */
  readonly refusal: unknown;
  /** Why the entry file got a stand-in for `ConfigService`. */
  readonly configFailure: Failure | undefined;
}

/** Answers `app.get()` and `app.resolve()` where no provider was built. */
export class Lookups {
  readonly #providers = new Map<unknown, unknown>();
  #refusal: unknown;
  #configFailure: Failure | undefined;
  #configValues: Map<unknown, unknown> | undefined;

  /** @param isEmpty Whether the graph is an empty one in place of a broken one, so that no lookup may fail. */
  constructor(
    private readonly engine: Engine,
    private readonly standIns: StandIns,
    private readonly isEmpty: boolean,
    private readonly entry: Entry | undefined,
  ) {}

  get outcome(): Outcome {
    return { providers: this.#providers, refusal: this.#refusal, configFailure: this.#configFailure };
  }

  /** Makes a call of Nest's that may refuse. */
  askNest(call: () => unknown, takesScoped = false): unknown {
    try {
      return call();
    } catch (error) {
      if (this.isEmpty || (takesScoped && error instanceof internal('InvalidClassScopeException'))) return undefined;
      if (this.standIns.isCertain) this.#refusal = error;
      throw error;
    }
  }

  provider(token: unknown, options: unknown, find: () => unknown, takesScoped?: boolean): unknown {
    const found = this.askNest(find, takesScoped);
    const isList = isObject(options) && options.each && Array.isArray(found);
    return isList ? found.map((it) => this.#usable(token, it)) : this.#usable(token, found);
  }

  /** A provider that was not built must run no method. Nest's services that hand out providers are as unknown. */
  #usable(token: unknown, found: unknown): unknown {
    if (/^(ModuleRef|LazyModuleLoader)$/.test(nestTokenName(token) ?? '')) return this.#standInFor(token);
    const { instances, options } = this.engine;
    const isShell = instances.lasting.some(
      ({ value, binding: { kind, role, module } }) =>
        value === found && kind === 'class' && role !== 'builtin' && !options.preview!(module),
    );
    if (found === GAP) return this.#standInFor(token);
    if (found != null && !isShell) return found;
    return (this.entry && this.#fromConfig(token, this.entry)) ?? this.#standInFor(token, classOf(found));
  }

  #fromConfig(token: unknown, entry: Entry): unknown {
    const bindings = configBindings(this.engine.plan);
    if (this.#configFailure || !bindings.some((it) => it.token === token)) return undefined;
    try {
      this.#configValues ??= configValues(bindings);
    } catch (error) {
      // A connection that was refused, or a provider that was not built, may have been the source of what it lacks.
      const isCertain = !(error instanceof LoadedLater) && !entry.wasRefused() && this.standIns.isCertain;
      this.#configFailure = { error, isCertain };
    }
    return this.#configValues?.get(token);
  }

  #standInFor(token: unknown, type = isClass(token) ? token : undefined): object {
    const standIn = this.standIns.provider(nameOf(token), type?.prototype as object | undefined);
    this.#providers.set(standIn, type ?? new Unbuilt(token));
    return standIn;
  }
}
