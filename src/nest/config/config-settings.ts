// Brings the values of overrideConfig() into the providers of @nestjs/config. They are told by shape, so nothing is loaded.
import type { Declaration } from '../../graph/plan/binding';
import type { Overrides } from '../../graph/plan/overrides';
import type { Builtin, Settings } from '../../graph/plan/settings';
import { setEnv } from '../../host/set-env';
import { type Warning, explained } from '../../errors/errors';
import { nameOf } from '../../errors/names';
import { type AnyFunction, type Fields, isObject } from '../../host/predicates';
import { copyOf } from '../../pipeline/request';
import { isServiceClass, overlayService } from './config-service';
import { ignoredConfig } from './ignored-config';
import { type Layer, layOver, layersAt, pathOf } from './layers';

const UNUSED: Warning = {
  code: 'UNUSED_OVERRIDE',
  ...explained(
    'overrideConfig() matches nothing: the testing module has no real ConfigService or registerAs() namespace of @nestjs/config.',
    'remove it, or the override that replaces ConfigService. For a settings class of your own, use overrideProvider().',
  ),
};

/** @param settings Those that hold without `overrideConfig()`. */
export function configSettings(given: readonly Layer[], { builtin, overrides }: Partial<Settings>): Partial<Settings> {
  const config = new Config(given.map(({ path, value }) => ({ path, value: copyOf(value) })));
  return {
    adjust: (provider, isReplaced) => config.adjust(provider, isReplaced),
    builtin: (token) => builtin?.(token) ?? config.supply(token, overrides),
    warnings: (isBuilt) => (config.isUsed ? (isBuilt ? config.ignored() : []) : [UNUSED]),
  };
}

/** The configuration of one compile. */
class Config {
  /** Whether the application can get at the values. */
  isUsed = false;
  readonly #overlaid = new Set<Fields>();
  /** The tokens of @nestjs/config that a module declares. */
  readonly #declared = new Set<unknown>();
  readonly #asked = new Set<unknown>();
  /** The real namespaces. */
  readonly #known: Layer[] = [];
  readonly #given: readonly Layer[];
  #hasModule = false;
  #hasConditionalModule = false;

  constructor(private readonly layers: Layer[]) {
    this.#given = [...layers];
  }

  ignored(): Warning[] {
    const asked = [...this.#asked].map((key) => ({ path: pathOf(key), value: {} }));
    const values = layOver(this.#hasModule ? { ...process.env } : {}, [...asked, ...this.#known]);
    return ignoredConfig(this.#given, {
      values,
      services: [...this.#overlaid],
      hasConditionalModule: this.#hasConditionalModule,
    });
  }

  adjust({ token, kind, source, wrap, role }: Declaration, isReplaced: boolean): Partial<Declaration> | undefined {
    this.#hasConditionalModule ||= role === 'module' && nameOf(token) === 'ConditionalModule';
    const namespace = this.#namespaceOf(token);
    const isService = isServiceClass(token) || (kind === 'class' && isServiceClass(source));
    if (!namespace && !isService) return undefined;
    this.#declared.add(token);
    // ConfigModule builds its service under this token, which no application injects.
    const isInternal = typeof token === 'symbol' && token.description === 'CONFIG_SERVICE';
    this.#hasModule ||= isInternal;
    if (isReplaced || (isService && kind === 'value' && !isServiceInstance(source))) return undefined;
    this.isUsed ||= !isInternal;
    if (kind === 'alias') return undefined;
    const overlay = (real: unknown): unknown => {
      if (!namespace) return this.#service(real, kind === 'class');
      // A factory that has no namespace is registered under a random one.
      const path = /^[\da-f-]{36}$/.test(String(namespace[0])) ? [] : namespace;
      this.#known.push({ path, value: real });
      return layOver(real, layersAt(this.layers, namespace));
    };
    return {
      wrap: (real) => (wrap ? wrap(overlay(real)) : overlay(real)),
      ...(namespace && kind === 'factory' && { source: this.#withEnvironment(source as AnyFunction) }),
    };
  }

  /** With a ConfigModule in the graph nothing is supplied, so a module that fails to import it is still refused. */
  supply(token: unknown, overrides?: Overrides): Builtin | undefined {
    if (this.#hasModule || this.#declared.has(token)) return undefined;
    const builtin = this.#builtinFor(token);
    this.isUsed ||= builtin !== undefined && !overrides?.provider(token)?.recipe;
    return builtin;
  }

  #builtinFor(token: unknown): Builtin | undefined {
    if (isServiceClass(token) && token.name === 'ConfigService')
      return { recipe: { useFactory: () => this.#service(new token(), true, false) } };
    const namespace = this.#namespaceOf(token);
    const layers = namespace ? layersAt(this.layers, namespace) : [];
    return layers.length > 0 ? { recipe: { useValue: layOver(undefined, layers) } } : undefined;
  }

  /** The path of a `registerAs` token, which has only the text of a symbol. */
  #namespaceOf(token: unknown): PropertyKey[] | undefined {
    const name = typeof token === 'string' ? /^CONFIGURATION\((.+)\)$/.exec(token)?.[1] : undefined;
    if (name === undefined) return undefined;
    const symbol = this.layers.map(({ path }) => path[0]).find((it) => typeof it === 'symbol' && String(it) === name);
    return pathOf(symbol ?? name);
  }

  /** An instance that may be shared with other tests stays untouched. */
  #service(real: unknown, isOwn: boolean, showsReal = true): unknown {
    if (!isServiceInstance(real) || this.#overlaid.has(real)) return real;
    const service = (isOwn ? real : Object.create(real)) as Fields;
    overlayService(service, this.layers, showsReal, this.#asked);
    this.#overlaid.add(service);
    return service;
  }

  /** A factory of `load` or `registerAs` reads `process.env`, which has the values only until that returns. */
  #withEnvironment(factory: AnyFunction): AnyFunction {
    return (...args) => {
      const { env } = process;
      const before = new Map<string, string | undefined>();
      try {
        for (const { path, value } of this.layers) {
          const [name] = path;
          if (path.length > 1 || typeof name !== 'string' || !isText(value)) continue;
          if (!before.has(name)) before.set(name, env[name]);
          setEnv(name, value?.toString(), env);
        }
        return factory(...args);
      } finally {
        for (const [name, text] of before) setEnv(name, text, env);
      }
    };
  }
}

function isServiceInstance(value: unknown): value is Fields {
  return isObject(value) && isServiceClass(value.constructor);
}

function isText(value: unknown): value is string | number | boolean | undefined {
  return ['string', 'number', 'boolean', 'undefined'].includes(typeof value);
}
