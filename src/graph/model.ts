import type { Blueprint } from '../metadata/blueprint';
import type { ClassDescription, Dependency } from '../metadata/classes';
import type { EnhancerKind } from '../metadata/enhancers';
import type { DynamicModule, Scope, Type } from '../metadata/types';
import type { Fields } from '../metadata/values';
import type { Overrides } from './overrides';
import type { Plan } from './plan';

/** One module, once per class or dynamic-module object however often it is imported. */
export interface ModuleNode {
  readonly plan: Plan;
  readonly type: Type<object>;
  readonly dynamic: DynamicModule | undefined;
  readonly blueprint: Blueprint | undefined;
  /** The first module found to import this one. */
  readonly importer: ModuleNode | undefined;
  readonly imports: ModuleNode[];
  readonly reExports: ModuleNode[];
  /** Tokens only: exported modules are in `reExports`. */
  readonly exports: Set<unknown>;
  /** The module's own class comes first. */
  readonly providers: Map<unknown, Binding>;
  readonly enhancers: Map<unknown, Binding>;
  readonly controllers: Map<unknown, Binding>;
  global: boolean;
  /** Stands for a module under `useMocks()`: it provides a double for each export. */
  mocked: boolean;
  /** The longest chain of imports from the root, which orders lifecycle hooks. */
  distance: number;
}

export type Role = 'module' | 'provider' | 'enhancer' | 'controller' | 'builtin';
export type Origin = 'real' | 'overridden' | 'mocked';
export type BindingKind = 'class' | 'value' | 'factory' | 'alias';

/** The one record that every provider, controller, enhancer, override and mock becomes. */
export interface Binding {
  /** Unique within its plan, and in order of declaration. */
  index: number;
  readonly token: unknown;
  readonly module: ModuleNode;
  readonly role: Role;
  kind: BindingKind;
  /** The class, the value or the factory. */
  source: unknown;
  mayHaveEnhancers: boolean;
  /** A gateway or a resolver. */
  isEntry: boolean;
  needs: readonly Dependency[];
  /** Whether `needs` end in properties. */
  hasProperties: boolean;
  scope: Scope;
  durable: boolean;
  origin: Origin;
  /** Applied to each new instance; what it returns is handed out. */
  finish: ((instance: unknown) => unknown) | undefined;
  /** Enhancers on the class. They share their scope with it, but are not injected. */
  enhancers: readonly Binding[];
  /** Set for an `APP_*` provider, with the class that it declared, if it did. */
  global: { readonly kind: EnhancerKind; readonly declared: unknown } | undefined;

  // The rest is written by linking, and fixed from then on.

  status: 'new' | 'linked' | 'skipped';
  /** What each of `needs` resolved to. */
  targets: (Binding | undefined)[];
  /** The longest chain of dependencies below it. Values are level 0. */
  level: number;
  /** The bindings that it forms a `forwardRef` cycle with, itself included. */
  cycle: readonly Binding[] | undefined;
  /** Request-scoped, by declaration or through what it needs. */
  perRequest: boolean;
  /** Request-scoped, and not durable by declaration or through what it needs. */
  volatile: boolean;
  /** Thrown on any attempt to build it. */
  fault: Error | undefined;
}

/** A provider without its token: `useClass`, `useValue`, `useFactory` or `useExisting`, and their options. */
export type Recipe = Fields;

/** A provider that needs no declaration. */
export interface Builtin {
  readonly recipe: Recipe;
  /** Each module gets its own. */
  readonly local?: boolean;
}

/** Where the user's Nest is less strict than nestbox. */
export interface Leniency {
  /** Whether a missing dependency may be `undefined` although it is not marked optional. */
  isOptional(consumer: Binding, need: Dependency): boolean;
  /** Whether `get` gives an unconstructed object for a class that is request-scoped only through what it needs. */
  givesShell(): boolean;
  /** Whether `useValue(undefined)` leaves this class in place. */
  ignoresUndefined(original: unknown): boolean;
}

/** What a front end chooses. A child inherits all of it but `only`. */
export interface Settings {
  /** What errors call the graph: "the testing module". */
  readonly subject: string;
  readonly overrides: Overrides;
  /** Supplies what cannot be resolved. `undefined` declines. */
  readonly mocker?: (token: unknown) => unknown;
  readonly only?: readonly unknown[];
  /** Under `only`: the tokens of a module that its kept providers rely on without injecting them. */
  readonly implicitTokens?: (module: ModuleNode) => readonly unknown[];
  readonly describe?: (type: Type<object>) => ClassDescription;
  readonly leniency?: Leniency;
  /** Injects values as they are: a promise is not awaited, and `null` is set on a property. */
  readonly rawValues?: boolean;
  /** Whether dynamic modules with equal contents are one module. Asked only when a class has several. */
  readonly mergesEqualModules?: () => boolean;
}
