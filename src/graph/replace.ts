import { getOrMake } from '../host/get-or-make';
import { tokenOf } from '../metadata/decorators/blueprint';
import { isKnownClass } from '../metadata/read/classes';
import { type EnhancerKind, enhancersIn } from '../metadata/read/enhancers';
import { GLOBAL_ENHANCER_TOKENS } from '../metadata/tokens';
import { Scope, type Type } from '../metadata/types';
import { messageOf, nameOf } from '../errors/names';
import { classOf, isObject } from '../host/predicates';
import type { Declaration, Recipe, Role } from './plan/binding';
import { Catalog, type Members } from './plan/catalog';
import { type Context, type DeclarationDraft, declare } from './plan/declare';
import { type Findings, problemIn } from './plan/findings';
import { type Mocker, type ModuleNode, moduleName } from './plan/module';
import type { Override } from './plan/overrides';
import type { Plan } from './plan/plan';
import type { Scanned } from './scan/scan';

/** A plan that has declarations which are not linked yet. */
export interface Declared {
  readonly plan: Plan;
  readonly added: readonly ModuleNode[];
  /** What is to be linked. */
  readonly declarations: readonly Declaration[];
  /** The lowest of their ids. */
  readonly firstId: number;
  readonly findings: Findings;
}

/** Step 2. Turns what the scanned modules list into declarations, each replaced by its override if it has one. */
export function replace({ base, added, graph, findings: earlier }: Scanned): Declared {
  const { settings } = base;
  settings.noteModules?.(added);
  const isRoot = base.modules.length === 1;
  const rules = (isRoot && settings.rulesFor?.(added)) || base.rules;
  const context = { ...base.context(earlier), rules };
  const firstId = context.numbering.nextId;
  // As in Nest, the `APP_*` providers of a lazily loaded module are built, and never applied.
  const globalEnhancers = [...base.catalog.globalEnhancers];

  const declarers = added.map((module) => new ModuleMembers(context, module, globalEnhancers));
  const isUndeclared = (provider: unknown): boolean =>
    !declarers.some(({ providers }) => providers.has(tokenOf(provider)));
  if (isRoot) declarers[0]?.addProviders(settings.rootProviders?.filter(isUndeclared) ?? []);

  const members = new Map(base.catalog.members);
  for (const declarer of declarers) members.set(declarer.module, declarer);
  const catalog = new Catalog(
    graph,
    members,
    isRoot ? globalEnhancers : base.catalog.globalEnhancers,
    base.catalog.parent,
  );
  return {
    plan: base.with({ rules, catalog }),
    added,
    declarations: catalog.declaredIn(added),
    firstId,
    findings: context.findings,
  };
}

class ModuleMembers implements Members {
  readonly providers = new Map<unknown, Declaration>();
  readonly enhancers = new Map<unknown, Declaration>();
  readonly controllers = new Map<unknown, Declaration>();

  /** @param globalEnhancers Those of the modules before this one. This one's are added to it. */
  constructor(
    private readonly context: Context,
    readonly module: ModuleNode,
    private readonly globalEnhancers: Declaration[],
  ) {
    const { overrides } = context.settings;
    const { type, mock } = module;
    this.providers.set(type, this.#declare(type, 'module', type, overrides.provider(type)));
    if (mock) module.exports.forEach((token) => this.#addMock(token, mock));
    this.addProviders(module.providers);
    for (let index = 0; index < module.controllers.length; index++)
      this.#addController(module.controllers[index], index);
  }

  addProviders(entries: readonly unknown[]): void {
    for (let index = 0; index < entries.length; index++) {
      const entry = entries[index];
      const token = tokenOf(entry);
      const kind = typeof token === 'string' && GLOBAL_ENHANCER_TOKENS.get(token);
      if (token == null || (typeof entry !== 'function' && !isObject(entry))) this.#reject('Provider', index, entry);
      else if (kind) this.#addGlobalEnhancer(token, kind, entry as Recipe);
      else this.#addProvider(token, entry);
    }
  }

  #addMock(token: unknown, mock: Mocker): void {
    const override = this.context.settings.overrides.provider(token);
    const declaration = this.#declare(token, 'provider', { useValue: mock(token) }, override);
    this.providers.set(token, override ? declaration : { ...declaration, origin: 'mocked' });
  }

  #addController(entry: unknown, index: number): void {
    if (!isKnownClass(entry)) return this.#reject('Controller', index, entry);
    const override = this.context.settings.overrides.controller(entry);
    this.controllers.set(entry, this.#withEnhancers(this.#declare(entry, 'controller', entry, override), entry));
  }

  #addProvider(token: unknown, entry: unknown): void {
    const { rules } = this.context;
    if (rules.ignoresEmptyProvider && isEmptyProvider(entry)) return;
    const declaration = this.#declare(token, 'provider', entry, this.context.settings.overrides.provider(token));
    if (
      declaration.scope !== Scope.DEFAULT &&
      entry === token &&
      rules.keepsFirstScopedClass &&
      this.providers.has(token)
    )
      return;
    // Any class can carry enhancers, as gateways and resolvers do. They stay those of the original, as in Nest.
    const type = isObject(entry) ? rules.readsEnhancersOfUseClass && entry.useClass : entry;
    this.providers.set(
      token,
      (type === declaration.source && declaration.kind === 'class') || isKnownClass(type)
        ? this.#withEnhancers(declaration, type as Type<object>)
        : declaration,
    );
  }

  /** A module may list one `APP_*` token many times, so each gets a token of its own. */
  #addGlobalEnhancer(token: string, kind: EnhancerKind, recipe: Recipe): void {
    const { overrides } = this.context.settings;
    const declared = recipe.useClass ?? recipe.useExisting ?? recipe.useValue;
    const earlier = this.globalEnhancers.filter(({ global }) => global?.kind === kind).length;
    const forThis = overrides.enhancer(declared) ?? overrides.enhancer(token);
    const override = overrides.provider(token) ?? forThis;
    // An override of the `APP_*` token replaces all of its providers with one, so that it runs once for a request.
    if (override?.token === token && override.recipe && earlier > 0) return;
    const declaration = this.#declare(`${token} #${earlier + 1}`, 'provider', recipe, override);
    declaration.global = { kind, declared: typeof declared === 'function' ? declared : classOf(declared) };
    this.providers.set(declaration.token, declaration);
    this.globalEnhancers.push(declaration);
  }

  #withEnhancers(host: DeclarationDraft, type: Type<object>): Declaration {
    if (this.context.settings.ignoresEnhancers) return host;
    try {
      const named = enhancersIn(type, host.hasClassEnhancers || host.source !== type);
      if (named.length > 0) host.enhancers = [...new Set(named.flatMap((enhancer) => this.#enhancer(enhancer) ?? []))];
    } catch (cause) {
      this.#report(
        [type],
        `The enhancers of ${nameOf(type)} cannot be read: ${messageOf(cause)}`,
        'set them with the @Use… decorators.',
      );
    }
    return host;
  }

  /** An instance needs no declaration, unless it is overridden. */
  #enhancer(enhancer: unknown): Declaration | undefined {
    const override = this.context.settings.overrides.enhancer(enhancer);
    const isInstance = typeof enhancer !== 'function';
    if (isInstance && !override) return undefined;
    const token = override?.recipe ? override.token : enhancer;
    const original = isInstance ? { useValue: enhancer } : enhancer;
    return getOrMake(this.enhancers, token, () => this.#declare(token, 'enhancer', original, override));
  }

  #declare(token: unknown, role: Role, original: unknown, override?: Override): DeclarationDraft {
    const declaration = declare(this.context, { module: this.module, token, role, original, override });
    const changes = this.context.settings.adjust?.(declaration, override?.recipe !== undefined);
    return changes ? Object.assign(declaration, changes) : declaration;
  }

  #reject(field: 'Provider' | 'Controller', index: number, entry: unknown): void {
    const lacksToken = isObject(entry) && 'provide' in entry;
    const fix =
      entry === undefined || lacksToken
        ? 'check its import: the name may be wrong, or two files may import each other'
        : Array.isArray(entry)
          ? 'spread it into the list'
          : `list a class${field === 'Provider' ? ', or an object with `provide`' : ''}`;
    const fault =
      lacksToken && field === 'Provider' ? `has ${nameOf(entry.provide)} as its token` : `is ${nameOf(entry)}`;
    this.#report([], `${field} ${index} of ${moduleName(this.module)} ${fault}.`, `${fix}.`);
  }

  #report(tokens: unknown[], reason: string, fix: string): void {
    this.context.findings.problems.push(problemIn(this.module, tokens, 'INVALID_PROVIDER', reason, fix));
  }
}

function isEmptyProvider(entry: unknown): boolean {
  return isObject(entry) && !('useValue' in entry) && !(entry.useClass ?? entry.useFactory ?? entry.useExisting);
}
