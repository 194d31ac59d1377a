import { dependencyOn, describeClass, describeInjectList, isKnownClass } from '../metadata/classes';
import { ENHANCERS } from '../metadata/enhancers';
import { Scope } from '../metadata/types';
import { messageOf, nameOf } from '../metadata/values';
import type { Binding, ModuleNode, Recipe, Role } from './model';
import type { Override } from './overrides';
import { moduleName } from './plan';

const NONE: never[] = [];

const identity = (value: unknown): unknown => value;

/** A binding that provides `undefined` until it is given a class or a recipe. */
function createBinding(module: ModuleNode, token: unknown, role: Role): Binding {
  return {
    index: module.plan.size++,
    token,
    module,
    role,
    kind: 'value',
    source: undefined,
    mayHaveEnhancers: false,
    isEntry: false,
    needs: NONE,
    hasProperties: false,
    scope: Scope.DEFAULT,
    durable: false,
    origin: 'real',
    finish: undefined,
    enhancers: NONE,
    global: undefined,
    status: 'new',
    targets: NONE,
    level: -1,
    cycle: undefined,
    perRequest: false,
    volatile: false,
    fault: undefined,
  };
}

/**
 * Makes the binding for a class or a recipe. An override that replaces it is used instead,
 * so the original is not even checked.
 */
export function bind(module: ModuleNode, token: unknown, role: Role, original: unknown, override?: Override): Binding {
  if (override && isIgnored(module, original, override)) return bind(module, token, role, original);
  const binding = createBinding(module, token, role);
  const source = override?.recipe ?? original;
  try {
    if (typeof source === 'function') useClass(binding, source, undefined);
    else useRecipe(binding, source as Recipe);
  } catch (cause) {
    reject(binding, `has dependencies that cannot be read: ${messageOf(cause)}`, 'have each forwardRef return a token');
  }
  if (override) {
    const { wrap, origin, target } = override;
    const { overrides } = module.plan.settings;
    const finish = wrap && ((real: unknown): unknown => wrap(real, binding.kind));
    binding.origin = origin;
    binding.finish = target in ENHANCERS ? (real): unknown => overrides.standIn(finish ? finish(real) : real) : finish;
  }
  return binding;
}

function isIgnored({ plan }: ModuleNode, original: unknown, { recipe }: Override): boolean {
  const isUndefined = recipe && 'useValue' in recipe && recipe.useValue === undefined;
  if (!isUndefined || !plan.settings.leniency?.ignoresUndefined(original)) return false;
  plan.warnings.push({
    code: 'UNUSED_OVERRIDE',
    message:
      `${nameOf(original)} is overridden with undefined, so as on your Nest the real one stays.\n` +
      'Fix: assign the value before the override is written.',
  });
  return true;
}

function useRecipe(binding: Binding, recipe: Recipe): void {
  const { useFactory, useExisting } = recipe;
  const inject = recipe.inject ?? NONE;
  if (recipe.useClass != null) {
    useClass(binding, recipe.useClass, recipe);
  } else if ('useValue' in recipe) {
    binding.source = recipe.useValue;
  } else if (useFactory != null) {
    if (typeof useFactory !== 'function')
      return reject(binding, `has ${nameOf(useFactory)} as its factory`, 'pass a function');
    if (!Array.isArray(inject)) return reject(binding, `has ${nameOf(inject)} as its inject list`, 'pass an array');
    binding.needs = describeInjectList(inject);
    binding.kind = 'factory';
    binding.source = useFactory;
    setScope(binding, recipe.scope, recipe.durable);
  } else if (useExisting != null) {
    binding.needs = [dependencyOn(useExisting, 0, false)];
    binding.kind = 'alias';
    binding.source = identity;
  } else {
    const empty = ['useClass', 'useFactory', 'useExisting'].find((field) => field in recipe);
    if (empty)
      reject(
        binding,
        `has ${nameOf(recipe[empty])} as its ${empty}`,
        'check its import: two files may import each other',
      );
    else reject(binding, 'does not say what it provides', 'add useClass, useValue, useFactory or useExisting');
  }
}

function useClass(binding: Binding, type: unknown, recipe: Recipe | undefined): void {
  if (!isKnownClass(type)) {
    return reject(
      binding,
      `is to be built from ${nameOf(type)}, which is not a class`,
      'use useValue for a value, or useFactory for a function',
    );
  }
  const { needs, options, lacksMetadata, mayHaveEnhancers, isEntry } = (
    binding.module.plan.settings.describe ?? describeClass
  )(type);
  binding.mayHaveEnhancers = mayHaveEnhancers || isEntry;
  binding.isEntry = isEntry;
  binding.kind = 'class';
  binding.source = type;
  binding.needs = needs;
  binding.hasProperties = needs.length > 0 && typeof needs[needs.length - 1]!.key !== 'number';
  setScope(binding, recipe?.scope ?? options?.scope, recipe?.durable ?? options?.durable);
  if (!lacksMetadata) return;
  binding.module.plan.warnings.push({
    code: 'MISSING_METADATA',
    message:
      `${nameOf(type)} has constructor parameters but no metadata for them, so they will be undefined.\n` +
      'Fix: turn on emitDecoratorMetadata. esbuild, and so tsx, cannot emit it: compile with SWC or tsc, ' +
      'or put @Inject(token) on each parameter.',
  });
}

function setScope(binding: Binding, scope: unknown, durable: unknown): void {
  const chosen = scope ?? (binding.role === 'provider' ? binding.module.blueprint?.defaultScope : undefined);
  if (chosen === Scope.TRANSIENT || chosen === Scope.REQUEST) binding.scope = chosen;
  else if (chosen !== undefined && chosen !== Scope.DEFAULT) {
    reject(binding, `has ${nameOf(chosen)} as its scope`, 'use Scope.DEFAULT, Scope.TRANSIENT or Scope.REQUEST');
  }
  binding.durable = Boolean(durable);
}

function reject({ module, token }: Binding, fault: string, fix: string): void {
  const message = `${nameOf(token)} in ${moduleName(module)} ${fault}.\nFix: ${fix}.`;
  module.plan.report('INVALID_PROVIDER', module, [token], message);
}
