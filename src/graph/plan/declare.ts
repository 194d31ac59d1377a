import { tokenOf } from '../../metadata/decorators/blueprint';
import {
  dependencyOn,
  describeClass,
  describeInjectList,
  isDecoratedByNest,
  isKnownClass,
  readClass,
} from '../../metadata/read/classes';
import { ENHANCERS } from '../../metadata/read/enhancers';
import { SCOPE } from '../../metadata/keys';
import { Scope, type ScopeOptions } from '../../metadata/types';
import { messageOf, nameOf } from '../../errors/names';
import type { Declaration, Recipe, Role } from './binding';
import { type Findings, problemIn } from './findings';
import { type ModuleNode, moduleName } from './module';
import type { Override } from './overrides';
import type { Rules } from './rules';
import type { Settings } from './settings';
import { explained } from '../../errors/errors';

/** What a step needs in order to declare something. */
export interface Context {
  readonly settings: Settings;
  readonly rules: Rules;
  readonly findings: Findings;
  readonly numbering: Numbering;
}

/** Gives out declaration ids. All the plans of one container share it. */
export interface Numbering {
  readonly generation: number;
  nextId: number;
}

/** One thing that is to be declared. */
export interface Entry {
  readonly module: ModuleNode;
  readonly token: unknown;
  readonly role: Role;
  /** A class or a recipe. */
  readonly original: unknown;
  /** Used in the original's place, which is then not even checked. */
  readonly override?: Override | undefined;
}

export type DeclarationDraft = { -readonly [K in keyof Declaration]: Declaration[K] };

/** What is wrong with a provider, and what to do about it. */
class Invalid extends Error {
  constructor(
    fault: string,
    readonly fix: string,
  ) {
    super(fault);
  }
}

const NONE: never[] = [];

/** A provider that is malformed is reported, and provides `undefined` so that its consumers are not reported too. */
export function declare(context: Context, { module, token, role, original, override: given }: Entry): DeclarationDraft {
  const override = given && !isIgnored(context, original, given) ? given : undefined;
  const declaration: DeclarationDraft = {
    id: context.numbering.nextId++,
    generation: context.numbering.generation,
    token,
    module,
    role,
    origin: override?.origin ?? 'real',
    kind: 'value',
    source: undefined,
    needs: NONE,
    scope: Scope.DEFAULT,
    durable: false,
    isEntry: false,
    hasClassEnhancers: false,
    wrap: undefined,
    enhancers: NONE,
    global: undefined,
  };
  const source = override?.recipe ?? original;
  try {
    if (typeof source === 'function') useClass(context, declaration, source, undefined);
    else useRecipe(context, declaration, source as Recipe);
    if (override?.recipe && keepsScope(context.rules, declaration, original, role))
      setScope(declaration, ...scopeOf(original));
  } catch (cause) {
    const { message, fix } =
      cause instanceof Invalid
        ? cause
        : new Invalid(
            `has dependencies that cannot be read: ${messageOf(cause)}`,
            'have each forwardRef return a token',
          );
    const reason = `${nameOf(token)} in ${moduleName(module)} ${message}.`;
    context.findings.problems.push(problemIn(module, [token], 'INVALID_PROVIDER', reason, `${fix}.`));
  }
  if (override) {
    override.replaces?.(original);
    const { wrap: wrapper, target } = override;
    const wrap = wrapper && ((real: unknown): unknown => wrapper(real, declaration.kind));
    const { overrides } = context.settings;
    declaration.wrap =
      target in ENHANCERS ? (real): unknown => overrides.noteReplacement(wrap ? wrap(real) : real) : wrap;
  }
  return declaration;
}

/** Whether an override takes the original's scope. One of an `APP_*` provider, which Nest lacks, keeps its own. */
function keepsScope(rules: Rules, { kind, token }: Declaration, original: unknown, role: Role): boolean {
  const isNestsOwnCase =
    role === 'enhancer' ? typeof original === 'function' : role === 'provider' && tokenOf(original) === token;
  return (
    isNestsOwnCase &&
    (kind === 'class' ? rules.classOverrideKeepsScope : kind === 'factory' && rules.factoryOverrideKeepsScope)
  );
}

function scopeOf(provider: unknown): [scope: unknown, durable: unknown] {
  const recipe: Recipe = typeof provider === 'function' ? { useClass: provider } : (provider as Recipe);
  const options = isKnownClass(recipe.useClass) ? readClass<ScopeOptions>(SCOPE, recipe.useClass) : undefined;
  return [recipe.scope ?? options?.scope ?? Scope.DEFAULT, recipe.durable ?? options?.durable];
}

function isIgnored({ rules, findings }: Context, original: unknown, { recipe }: Override): boolean {
  const isUndefined = recipe && 'useValue' in recipe && recipe.useValue === undefined;
  if (!isUndefined || !rules.ignoresUndefinedOverride || !isDecoratedByNest(original)) return false;
  const reason = `${nameOf(original)} is overridden with undefined, so as on your Nest the real one stays.`;
  const fix = 'assign the value before the override is written.';
  findings.warnings.push({ code: 'UNUSED_OVERRIDE', ...explained(reason, fix) });
  return true;
}

function useRecipe(context: Context, declaration: DeclarationDraft, recipe: Recipe): void {
  const { useFactory, useExisting, useService } = recipe;
  const inject = recipe.inject ?? NONE;
  if (recipe.useClass != null) {
    useClass(context, declaration, recipe.useClass, recipe);
  } else if ('useValue' in recipe) {
    declaration.source = recipe.useValue;
  } else if (useFactory != null) {
    if (typeof useFactory !== 'function')
      throw new Invalid(`has ${nameOf(useFactory)} as its factory`, 'pass a function');
    if (!Array.isArray(inject)) throw new Invalid(`has ${nameOf(inject)} as its inject list`, 'pass an array');
    Object.assign(declaration, { needs: describeInjectList(inject), kind: 'factory', source: useFactory });
    setScope(declaration, recipe.scope, recipe.durable);
  } else if (useExisting != null) {
    Object.assign(declaration, {
      needs: [dependencyOn(useExisting, 0, false)],
      kind: 'alias',
      source: (it: unknown) => it,
    });
  } else if (useService && declaration.role === 'builtin') {
    Object.assign(declaration, { kind: 'service', source: useService });
  } else {
    const empty = ['useClass', 'useFactory', 'useExisting'].find((field) => field in recipe);
    throw empty
      ? new Invalid(`has ${nameOf(recipe[empty])} as its ${empty}`, 'check its import: two files may import each other')
      : new Invalid('does not say what it provides', 'add useClass, useValue, useFactory or useExisting');
  }
}

function useClass(
  { settings, findings }: Context,
  declaration: DeclarationDraft,
  type: unknown,
  recipe: Recipe | undefined,
): void {
  if (!isKnownClass(type)) {
    throw new Invalid(
      `is to be built from ${nameOf(type)}, which is not a class`,
      'use useValue for a value, or useFactory for a function',
    );
  }
  const { needs, options, lacksMetadata, isEntry, hasClassEnhancers } = (settings.describe ?? describeClass)(type);
  declaration.kind = 'class';
  declaration.source = type;
  declaration.needs = needs;
  declaration.isEntry = isEntry;
  declaration.hasClassEnhancers = hasClassEnhancers;
  setScope(declaration, recipe?.scope ?? options?.scope, recipe?.durable ?? options?.durable);
  if (!lacksMetadata) return;
  const reason = `${nameOf(type)} has constructor parameters but no metadata for them, so they will be undefined.`;
  const fix =
    'turn on emitDecoratorMetadata. esbuild, and so tsx, cannot emit it: compile with SWC or tsc, ' +
    'or put @Inject(token) on each parameter.';
  findings.warnings.push({ code: 'MISSING_METADATA', ...explained(reason, fix) });
}

function setScope(declaration: DeclarationDraft, scope: unknown, durable: unknown): void {
  const chosen = scope ?? (declaration.role === 'provider' ? declaration.module.blueprint?.defaultScope : undefined);
  declaration.durable = Boolean(durable);
  if (chosen === Scope.DEFAULT || chosen === Scope.TRANSIENT || chosen === Scope.REQUEST) declaration.scope = chosen;
  else if (chosen !== undefined) {
    throw new Invalid(`has ${nameOf(chosen)} as its scope`, 'use Scope.DEFAULT, Scope.TRANSIENT or Scope.REQUEST');
  }
}
