import { Inject, MODULE_FIELDS, checkFields } from './decorators';
import { ModuleRef } from '../tokens';
import {
  type DynamicModule,
  type InjectionToken,
  type ModuleMetadata,
  type Provider,
  Scope,
  type Type,
} from '../types';
import { expectFunction, invalidArgument } from '../../errors/argument-checks';
import { isObject } from '../../host/predicates';

/** The module that asks for an export. */
export interface Importer {
  /** A blueprint's `id`, or a class's name. */
  readonly id: string;
}

/** The argument of `defineModule()`. */
export interface BlueprintOptions extends ModuleMetadata {
  /** What errors and the graph call this module. */
  id: string;
  global?: boolean;
  /** The scope of providers for which neither the provider nor its decorator names one. */
  defaultScope?: Scope;
  /** Return `false` to hide an export from one importer. An importing blueprint is passed as itself. */
  canExport?: (importer: Importer, token: InjectionToken) => boolean;
  /** Called on initialisation, after the `onModuleInit` of the module's providers. */
  onReady?: (module: ModuleRef) => unknown;
  /** Called on closing, after the `onModuleDestroy` of the module's providers. */
  onDispose?: (module: ModuleRef) => unknown;
}

/** A module without a class. It is shaped as a dynamic module, so it goes wherever one goes. */
export interface Blueprint extends Readonly<BlueprintOptions>, Readonly<DynamicModule> {
  /** A variant: `providers` merge by token, other fields replace. */
  clone(changes?: Partial<BlueprintOptions>): Blueprint;
}

const BRAND = Symbol.for('nestbox.blueprint');
const CALLBACKS = ['canExport', 'onReady', 'onDispose'] as const;
const FIELDS = ['id', ...MODULE_FIELDS, 'global', 'defaultScope', ...CALLBACKS];

export function isBlueprint(value: unknown): value is Blueprint {
  return isObject(value) && BRAND in value;
}

export function tokenOf(provider: unknown): unknown {
  return isObject(provider) ? provider.provide : provider;
}

/** Defines a module without a class. */
export function defineModule(options: BlueprintOptions): Blueprint {
  checkBlueprintOptions('defineModule()', options);
  const fields = { ...options };
  const clone = (changes: Partial<BlueprintOptions> = {}): Blueprint => {
    checkFields('clone()', changes, FIELDS);
    checkBlueprintOptions('clone()', { ...fields, ...changes });
    const providers = mergeProviders(fields.providers ?? [], changes.providers ?? []);
    return defineModule({ ...fields, ...changes, providers });
  };
  return { ...fields, module: moduleClassFor(fields), clone, [BRAND]: true } as Blueprint;
}

function checkBlueprintOptions(call: string, options: BlueprintOptions): void {
  checkFields(call, options, FIELDS);
  const { id, defaultScope, providers } = options;
  if (typeof id !== 'string' || id === '') throw invalidArgument(call, 'a name as `id`', id);
  if (defaultScope !== undefined && typeof Scope[defaultScope] !== 'string') {
    throw invalidArgument(call, 'a Scope as `defaultScope`', defaultScope);
  }
  if (providers && !Array.isArray(providers)) throw invalidArgument(call, 'an array as `providers`', providers);
  for (const name of CALLBACKS) if (options[name] !== undefined) expectFunction(name, options[name]);
}

function mergeProviders(base: Provider[], changes: Provider[]): Provider[] {
  const changed = new Set(changes.map(tokenOf));
  return [...base.filter((provider) => !changed.has(tokenOf(provider))), ...changes];
}

/** The callbacks are ordinary lifecycle hooks of a class that carries the blueprint's name. */
function moduleClassFor({ id, onReady, onDispose }: BlueprintOptions): Type {
  class BlueprintModule {
    constructor(private readonly module: ModuleRef) {}
    onModuleInit(): unknown {
      return onReady?.(this.module);
    }
    onModuleDestroy(): unknown {
      return onDispose?.(this.module);
    }
  }
  if (onReady || onDispose) Inject(ModuleRef)(BlueprintModule, undefined, 0);
  return Object.defineProperty(BlueprintModule, 'name', { value: id });
}
