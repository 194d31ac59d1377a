import { type Dependency, isDecoratedByNest } from '../../metadata/read/classes';
import { NestboxError } from '../../errors/errors';
import { OPTIONAL_PARAMS } from '../../metadata/keys';
import { read } from '../../metadata/read/reflect';
import { INQUIRER, REQUEST } from '../../metadata/tokens';
import { messageOf, nameOf } from '../../errors/names';
import { type Binding, type BindingDraft, type Declaration, behindAlias, isScopedGlobal } from '../plan/binding';
import { type Context, type Entry, declare } from '../plan/declare';
import { type Findings, problemIn } from '../plan/findings';
import { UNSEEN, setLevels } from './set-levels';
import type { ModuleNode } from '../plan/module';
import { keptWith, namedByOnly } from './only';
import type { Plan } from '../plan/plan';
import type { Declared } from '../replace';
import { bubbleScopes } from './bubble-scopes';

/** A dependency that is required, and that `module` cannot see. */
interface Gap {
  readonly consumer: Binding;
  readonly module: ModuleNode;
  readonly need: Dependency;
}

/** A plan that may still have problems. */
export interface Linked {
  readonly plan: Plan;
  readonly added: readonly ModuleNode[];
  /** The new bindings, in the order that they were reached. */
  readonly bindings: readonly Binding[];
  readonly gaps: readonly Gap[];
  /** The cycles that no `forwardRef` breaks. */
  readonly cycles: readonly (readonly Binding[])[];
  readonly findings: Findings;
}

/**
 * Step 3. Finds what each declaration needs. What nothing provides comes from an override or the mocker, if it can.
 * @param asExtras Whether the plan is to keep declarations that no module lists.
 */
export function link(declared: Declared, asExtras = false): Linked {
  const { plan, added, declarations } = declared;
  const linker = new Linker(declared);
  if (asExtras) for (const declaration of declarations) linker.addExtra(declaration);
  const isRoot = added[0] === plan.root;
  // A request is registered once for a container and all of its children, so these exist from the start.
  if (isRoot && !plan.parent)
    linker.link([REQUEST, INQUIRER].flatMap((token) => linker.builtin(plan.core, token) ?? []));
  if (isRoot && plan.settings.only) {
    linker.link(namedByOnly(plan, (token) => linker.builtin(plan.root, token)));
    // What is kept in one round may bring more in the next.
    for (let count = 0; count < linker.bindings.length;) {
      count = linker.bindings.length;
      linker.link(keptWith(plan, linker.bindings));
    }
  } else linker.link(declarations);

  const { bindings } = linker;
  const cycles = setLevels(bindings);
  bubbleScopes(bindings);
  if (cycles.length === 0 && !plan.rules.aliasHoldsOneTransient) bindings.forEach(skipAliases);
  return { plan: linker.grownPlan(), added, bindings, gaps: linker.gaps, cycles, findings: linker.context.findings };
}

/** Declares and links one thing that no module lists. @param isKept Whether it stays a provider of its module. */
export function linkAlone(plan: Plan, entry: Entry, isKept = false): Linked {
  const context = plan.context();
  const declaration = declare(context, entry);
  const { findings } = context;
  return link({ plan, added: [], declarations: [declaration], firstId: declaration.id, findings }, isKept);
}

const NONE: never[] = [];

class Linker {
  readonly bindings: BindingDraft[] = [];
  readonly gaps: Gap[] = [];
  readonly context: Context;
  readonly #plan: Plan;
  readonly #isLazy: boolean;
  /** A declaration with a lower id was either linked before, or left out by `only(…)`. */
  readonly #firstId: number;
  readonly #byId: (BindingDraft | undefined)[] = [];
  readonly #unresolved: Declaration[] = [];
  readonly #extras = new Map<unknown, Map<ModuleNode, Declaration>>();
  /** An override that supplies a token lives in the core module, but sees what its first consumer sees. */
  readonly #viewpoints = new Map<Declaration, ModuleNode>();

  constructor(private readonly declared: Declared) {
    const { plan, findings } = declared;
    this.#plan = plan;
    this.#isLazy = declared.added.length > 0 && declared.added[0] !== plan.root;
    this.context = plan.context(findings);
    this.#firstId = declared.firstId;
  }

  /** Links these, and all that they need. */
  link(declarations: readonly Declaration[]): void {
    declarations.forEach((declaration) => this.#bindingOf(declaration));
    const unresolved = this.#unresolved;
    // The list grows while it is read.
    for (let index = 0; index < unresolved.length; index++) this.#findTargets(unresolved[index]!);
    unresolved.length = 0;
  }

  #findTargets(declaration: Declaration): void {
    const { id, needs, role } = declaration;
    const binding = this.#byId[id]!;
    const module = (declaration.module === this.#plan.core && this.#viewpoints.get(declaration)) || declaration.module;
    if (needs.length > 0) binding.targets = new Array<BindingDraft | undefined>(needs.length);
    for (let index = 0; index < needs.length; index++)
      binding.targets[index] = this.#resolve(binding, module, needs[index]!);
    const isEntry = role === 'controller' || (declaration.isEntry && role === 'provider');
    if (isEntry || declaration.enhancers.length > 0) binding.enhancers = this.#enhancersOf(declaration, isEntry);
  }

  #enhancersOf({ enhancers }: Declaration, isEntry: boolean): BindingDraft[] {
    const { catalog, rules } = this.#plan;
    // A lazily loaded controller is never routed to.
    const all = isEntry && !this.#isLazy ? [...enhancers, ...catalog.globalEnhancers] : enhancers;
    const sharesScope = (it: Declaration): boolean =>
      !it.global || !rules.leavesIndirectlyScopedGlobal || isScopedGlobal(it);
    return all.flatMap((enhancer) => this.#bindingOf(enhancer) ?? []).filter(sharesScope);
  }

  /** A builtin is declared when it is first needed. */
  builtin(module: ModuleNode, token: unknown): Declaration | undefined {
    const entry = this.#plan.builtinEntry(module, token);
    if (!entry) return undefined;
    return (
      this.#extra(entry.module, token) ??
      this.#plan.builtin(module, token) ??
      this.addExtra(declare(this.context, entry))
    );
  }

  /** The plan with the new bindings. A binding that no module keeps, as for `ModuleRef.create`, leaves it unchanged. */
  grownPlan(): Plan {
    const { parts } = this.#plan;
    if (this.declared.added.length === 0 && this.#extras.size === 0) return this.#plan;
    const extras = new Map(parts.extras);
    for (const [token, owners] of this.#extras) extras.set(token, new Map([...(extras.get(token) ?? []), ...owners]));
    return this.#plan.with({
      extras,
      bindings: this.#firstId === 0 ? this.#byId : Object.assign(parts.bindings.slice(), this.#byId),
    });
  }

  #resolve(consumer: BindingDraft, module: ModuleNode, need: Dependency): BindingDraft | undefined {
    const { token } = need;
    const declaration =
      token == null ? undefined : (this.#plan.nearby(module, token) ?? this.#fromElsewhere(consumer, module, need));
    const target = declaration && this.#bindingOf(declaration);
    if (target === consumer && need.optional) return undefined;
    if (!target && !this.#mayLack(consumer, need)) {
      consumer.missing ??= need;
      this.gaps.push({ consumer, module, need });
    }
    return target;
  }

  /** For a token that neither the module nor its imports provide. */
  #fromElsewhere(consumer: BindingDraft, module: ModuleNode, need: Dependency): Declaration | undefined {
    const { token } = need;
    const plan = this.#plan;
    const isCutOff = this.#isLazy && plan.rules.hidesGlobalsFromLazyModules && !plan.settings.builtin(token)?.perModule;
    const found =
      (isCutOff ? undefined : (this.builtin(module, token) ?? plan.ambient(module, token))) ??
      this.#extra(plan.core, token);
    // What an override has supplied to another consumer is in the core module, which every module sees.
    const isInCore = found?.role === 'provider' && found.module.type === plan.core.type;
    const isSupplied = isInCore && plan.settings.overrides.hasProvider(token);
    if (found && !isSupplied) return found;
    if (!plan.maySupply(consumer) && !plan.catalog.graph.mockedGlobals.has(token)) return undefined;
    return found ?? this.#supply(module, token) ?? this.#mock(consumer, need);
  }

  /** `undefined` for a declaration that `only(…)` left out of an earlier plan. */
  #bindingOf(declaration: Declaration): BindingDraft | undefined {
    const { id, generation } = declaration;
    if (id < this.#firstId || generation < this.#plan.generation)
      return this.#plan.bindingOf(declaration) as BindingDraft | undefined;
    return this.#byId[id] ?? this.#add(declaration);
  }

  #add(declaration: Declaration): BindingDraft {
    const { id, generation, token, module, role, origin, kind, source, needs } = declaration;
    const { scope, durable, isEntry, hasClassEnhancers, wrap, global } = declaration;
    // prettier-ignore
    const binding: BindingDraft = {
      id, generation, token, module, role, origin, kind, source, needs,
      scope, durable, isEntry, hasClassEnhancers, wrap, global,
      targets: NONE, enhancers: NONE, missing: undefined, level: UNSEEN, cycle: undefined,
      perRequest: false, neverDurable: false,
    };
    this.#byId[id] = binding;
    this.bindings.push(binding);
    this.#unresolved.push(declaration);
    return binding;
  }

  #mayLack({ source }: Binding, { optional, key }: Dependency): boolean {
    if (optional || !this.context.rules.inheritsOptional || !isDecoratedByNest(source)) return optional;
    return Boolean(read<unknown[]>(OPTIONAL_PARAMS, source as object)?.includes(key));
  }

  /** An override stands in for a provider that no module has. */
  #supply(module: ModuleNode, token: unknown): Declaration | undefined {
    const plan = this.#plan;
    if (!plan.settings.overrides.hasProvider(token) || plan.declared(token).some(({ role }) => role === 'provider'))
      return undefined;
    const override = plan.settings.overrides.provider(token);
    if (!override?.recipe) return undefined;
    const declaration = declare(this.context, {
      module: plan.core,
      token,
      role: 'provider',
      original: undefined,
      override,
    });
    this.#viewpoints.set(declaration, module);
    return this.addExtra(declaration);
  }

  #mock(consumer: Binding, need: Dependency): Declaration | undefined {
    const { token } = need;
    const { catalog, settings, core } = this.#plan;
    let useValue: unknown;
    try {
      useValue = (catalog.graph.mockedGlobals.get(token) ?? settings.mocker)?.(token);
    } catch (cause) {
      if (this.#mayLack(consumer, need)) return undefined;
      const [what, fix] =
        cause instanceof NestboxError
          ? [cause.reason, cause.fix]
          : [messageOf(cause), 'have it return a mock for this token, or undefined to decline.'];
      const reason = `The mocker threw for ${nameOf(token)}, which ${nameOf(consumer.token)} needs: ${what}`;
      this.context.findings.problems.push({
        ...problemIn(consumer.module, [consumer.token, token], 'MOCKER_FAILED', reason, fix),
        cause,
      });
      // The compile fails anyway. A value keeps the token from being reported as missing too.
      useValue = null;
    }
    if (useValue === undefined) return undefined;
    return this.addExtra({
      ...declare(this.context, { module: core, token, role: 'provider', original: { useValue } }),
      origin: 'mocked',
    });
  }

  #extra(module: ModuleNode, token: unknown): Declaration | undefined {
    return this.#extras.get(token)?.get(module);
  }

  addExtra(declaration: Declaration): Declaration {
    const { token, module } = declaration;
    this.#extras.set(token, (this.#extras.get(token) ?? new Map<ModuleNode, Declaration>()).set(module, declaration));
    return declaration;
  }
}

/** Points each consumer of an alias at the provider behind it, so that each gets its own instance of a transient. */
function skipAliases({ targets }: BindingDraft): void {
  for (let index = 0; index < targets.length; index++)
    if (targets[index]?.kind === 'alias') targets[index] = shortenAliases(targets[index]!);
}

/** The provider behind an alias. The aliases on the way are pointed at it too, so that no chain is followed twice. */
function shortenAliases(first: BindingDraft): BindingDraft {
  const end = behindAlias(first);
  for (let alias = first; alias !== end;) [alias.targets[0], alias] = [end, alias.targets[0]!];
  return end;
}
