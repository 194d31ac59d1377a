import type { Warning } from '../../errors/errors';
import type { ClassDescription, Dependency } from '../../metadata/read/classes';
import type { Type } from '../../metadata/types';
import type { Declaration, Recipe } from './binding';
import type { Mocker, ModuleNode } from './module';
import type { Overrides } from './overrides';
import type { Rules } from './rules';

/** A provider that needs no declaration. */
export interface Builtin {
  /** With `useService`, a function of the engine and the module, it is made from the container itself. */
  readonly recipe: Recipe;
  /** Each module gets its own. */
  readonly perModule?: boolean;
}

/** The library that a token belongs to, with the call to import or else another fix. */
export interface Source {
  readonly from: string;
  readonly call?: string;
  readonly fix?: string;
  /** Once the call is imported anywhere, the bare class of the module gives the same providers. */
  readonly isShared?: boolean;
}

/** A class that a file imports as a value, and the specifier of that import. */
export interface ClassImport {
  readonly name: string;
  readonly from: string;
}

/** Makes a call of that name, by `perform`. */
export type CallFollower = (name: string, perform: () => unknown) => unknown;

/** What a front end chooses. A child container inherits all of it but `only` and `rootProviders`. */
export interface Settings {
  /** What errors call the graph: "the testing module". */
  readonly subject: string;
  readonly overrides: Overrides;
  readonly builtin: (token: unknown) => Builtin | undefined;
  /** Changes a provider that has just been declared. `isReplaced` is set if an override gave its recipe. */
  readonly adjust?: (provider: Declaration, isReplaced: boolean) => Partial<Declaration> | undefined;
  /** What `adjust` and `builtin` have to report, once the graph is linked and again once it is built. */
  readonly warnings?: (isBuilt: boolean) => readonly Warning[];
  /** Supplies what cannot be resolved. */
  readonly mocker?: Mocker;
  /** The mocker, if it makes nestbox's own doubles. */
  readonly defaultDouble?: Mocker | undefined;
  /** Is shown new modules before any double is made for them. */
  readonly noteModules?: (modules: readonly ModuleNode[]) => void;
  /** Set by `check()`: the graph is the application's own, so a message offers no double as a fix. */
  readonly isReal?: boolean;
  /** Throws if the doubles of the overrides and the mocker were not called as they were stubbed. */
  readonly verify?: () => void;
  /** Has the calls of those doubles go through `follower`. */
  readonly followDoubles?: (follower: CallFollower) => void;
  readonly only?: readonly unknown[];
  /** Providers for the root module, each added only if no module declares its token. */
  readonly rootProviders?: readonly unknown[];
  /** Under `only`: which of `all` the kept declarations rely on without injecting them. */
  readonly companions?: (kept: readonly Declaration[], all: readonly Declaration[]) => readonly Declaration[];
  /** `type` is that of the parameter that injects the token. */
  readonly sourceOf?: (token: unknown, type?: unknown) => Source | undefined;
  /** The class that the source of `consumer` names as the type of a dependency. It is a guess, for a message. */
  readonly importOf?: (consumer: unknown, need: Dependency) => ClassImport | undefined;
  /** Where a token may come from, by its name alone. */
  readonly guessSources?: (token: string) => readonly Source[];
  /** Whether a module of the class `type` is a form of another class, whose static method has returned it. */
  readonly isReturnedBy?: (type: unknown, owner: unknown) => boolean;
  readonly describe?: (type: Type<object>) => ClassDescription;
  readonly rulesFor?: (modules: readonly ModuleNode[]) => Rules;
  /** Injects values as they are: a promise is not awaited, and `null` is set on a property. */
  readonly rawValues?: boolean;
  readonly ignoresEnhancers?: boolean;
  /** Whether dynamic modules with equal contents are one module. Asked only when a class has several. */
  readonly mergesEqualModules?: () => boolean;
}
