import { getOrMake } from '../../host/get-or-make';
import type { Blueprint } from '../../metadata/decorators/blueprint';
import { readClass } from '../../metadata/read/classes';
import { GLOBAL } from '../../metadata/keys';
import type { DynamicModule, ModuleMetadata, Type } from '../../metadata/types';
import { labelOf } from '../../errors/names';
import { type Fields, isObject } from '../../host/predicates';

/** One module as it was scanned. There is one for each class or dynamic module, however often that is imported. */
export interface ModuleNode {
  readonly type: Type<object>;
  readonly dynamic: DynamicModule | undefined;
  readonly blueprint: Blueprint | undefined;
  /** The first module found to import this one. */
  readonly importer: ModuleNode | undefined;
  readonly imports: readonly ModuleNode[];
  readonly reExports: readonly ModuleNode[];
  /** Tokens only: exported modules are in `reExports`. */
  readonly exports: ReadonlySet<unknown>;
  /** The entries of `providers` and `controllers` as they were written, not yet checked. */
  readonly providers: readonly unknown[];
  readonly controllers: readonly unknown[];
  readonly global: boolean;
  /** Set for a module under `useMocks()`. It makes the double for each export. */
  readonly mock: Mocker | undefined;
  /** Set for a module under `useMocks()`: the real one, then all that it imports. */
  readonly real: readonly ModuleNode[] | undefined;
}

/**
 * Gives the double for a token, the same one each time, or `undefined` to decline.
 * @param real The `{ provide, … }` that it stands for, in a mocked module.
 */
export type Mocker = (token: unknown, real?: Fields) => unknown;

/** A module while it is being scanned. */
export type ModuleDraft = { -readonly [K in keyof ModuleNode]: ModuleNode[K] };

export function draftModule(type: Type<object>, dynamic?: DynamicModule, importer?: ModuleNode): ModuleDraft {
  return {
    type,
    dynamic,
    blueprint: undefined,
    importer,
    imports: [],
    reExports: [],
    exports: new Set(),
    providers: [],
    controllers: [],
    global: isGlobal(dynamic ?? type),
    mock: undefined,
    real: undefined,
  };
}

const rootClasses = new Map<string, Type>();

/** A module for metadata that came without a class. All of one name share a class, as making one is slow. */
export function rootModule(name: string, { imports, providers, controllers, exports }: ModuleMetadata): DynamicModule {
  const module = getOrMake(rootClasses, name, () => ({ [name]: class {} })[name]!);
  return { module, imports, providers, controllers, exports };
}

/** Whether `rootModule` made it. It has the shape of a dynamic module, but Nest treats it as a decorated class. */
export function isRootModule({ type }: ModuleNode): boolean {
  return rootClasses.get(type.name) === type;
}

export function isDynamic(definition: unknown): definition is DynamicModule {
  return isObject(definition) && typeof definition.module === 'function';
}

export function classOfModule(definition: unknown): unknown {
  return isObject(definition) ? definition.module : definition;
}

export function isGlobal(definition: Type<object> | DynamicModule): boolean {
  if (typeof definition === 'function') return Boolean(readClass(GLOBAL, definition));
  return Boolean(definition.global) || isGlobal(definition.module);
}

export function moduleName(module: ModuleNode): string {
  return labelOf(module.type);
}
