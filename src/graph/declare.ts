import { tokenOf } from '../metadata/blueprint';
import { describeClass, isKnownClass, notePlainMethods } from '../metadata/classes';
import { type EnhancerKind, visitEnhancers } from '../metadata/enhancers';
import { GLOBAL_ENHANCER_TOKENS } from '../metadata/tokens';
import { Scope, type Type } from '../metadata/types';
import { classOf, isClass, isObject, listOf, messageOf, nameOf } from '../metadata/values';
import { bind } from './binding';
import type { Binding, ModuleNode, Recipe } from './model';
import { type Plan, moduleName, providedBy } from './plan';
import { entriesOf } from './scan';

/** Turns the entries of freshly scanned modules into bindings, overrides applied. */
export function declare(plan: Plan, modules: readonly ModuleNode[]): void {
  for (const module of modules) {
    const { type, providers } = module;
    providers.set(type, bind(module, type, 'module', type, plan.settings.overrides.provider(type)));
    if (module.mocked) declareMocks(module);
    else {
      declareProviders(module, entriesOf(module, 'providers'));
      declareControllers(module);
    }
  }
  const isUndeclared = (provider: unknown): boolean =>
    !modules.some(({ providers }) => providers.has(tokenOf(provider)));
  if (modules[0] === plan.root) declareProviders(plan.root, plan.rootProviders.filter(isUndeclared));
  for (const module of modules) checkExports(module);
  if (plan.globalEnhancers.length > 0) attachGlobalEnhancers(plan, modules);
  plan.modulesChanged();
}

function declareMocks(module: ModuleNode): void {
  const { mocks, settings } = module.plan;
  for (const token of module.exports) {
    const override = settings.overrides.provider(token);
    const binding = bind(module, token, 'provider', { useValue: mocks.get(token) }, override);
    if (!override) binding.origin = 'mocked';
    module.providers.set(token, binding);
  }
}

function declareProviders(module: ModuleNode, entries: readonly unknown[]): void {
  const { overrides } = module.plan.settings;
  for (let index = 0; index < entries.length; index++) {
    const entry = entries[index];
    const token = tokenOf(entry);
    if (token == null || (typeof entry !== 'function' && !isObject(entry))) {
      rejectEntry(module, 'Provider', index, entry);
      continue;
    }
    const kind = typeof token === 'string' ? GLOBAL_ENHANCER_TOKENS.get(token) : undefined;
    if (kind) {
      declareGlobalEnhancer(module, token as string, kind, entry as Recipe);
      continue;
    }
    const binding = bind(module, token, 'provider', entry, overrides.provider(token));
    const earlier = module.providers.get(token);
    // The later of two providers takes the earlier's place, but Nest passes over a scoped class that is listed again.
    if (earlier && entry === token && binding.scope !== Scope.DEFAULT) continue;
    if (earlier) binding.index = earlier.index;
    module.providers.set(token, binding);
    // As in Nest, the enhancers are those of the declared class, even when it is overridden.
    const type = isObject(entry) ? entry.useClass : entry;
    const isBuilt = binding.kind === 'class' && binding.source === type;
    if (isBuilt ? binding.mayHaveEnhancers : isKnownClass(type) && describeClass(type).mayHaveEnhancers) {
      declareEnhancers(binding, type as Type<object>);
    }
  }
}

function declareControllers(module: ModuleNode): void {
  for (const [index, entry] of entriesOf(module, 'controllers').entries()) {
    if (!isClass(entry)) {
      rejectEntry(module, 'Controller', index, entry);
      continue;
    }
    const binding = bind(module, entry, 'controller', entry);
    module.controllers.set(entry, binding);
    declareEnhancers(binding, entry);
  }
}

/** Any class can carry enhancers: gateways and resolvers are providers. */
function declareEnhancers(host: Binding, type: Type<object>): void {
  const { module } = host;
  let attached: Set<Binding> | undefined;
  let found = false;
  try {
    const isSure = visitEnhancers(type, (enhancer) => {
      found = true;
      const override = module.plan.settings.overrides.enhancer(enhancer);
      const isInstance = typeof enhancer !== 'function';
      // An instance needs no binding, unless it is overridden.
      if (isInstance && !override) return;
      const token = override?.recipe ? override.token : enhancer;
      const binding =
        module.enhancers.get(token) ??
        bind(module, token, 'enhancer', isInstance ? { useValue: enhancer } : enhancer, override);
      module.enhancers.set(token, binding);
      (attached ??= new Set()).add(binding);
    });
    if (isSure && !found) notePlainMethods(type);
  } catch (cause) {
    const message = `The enhancers of ${nameOf(type)} cannot be read: ${messageOf(cause)}\nFix: set them with the @Use… decorators.`;
    module.plan.report('INVALID_PROVIDER', module, [type], message);
  }
  if (attached) host.enhancers = [...attached];
}

/** A module may list one `APP_*` token many times, so each gets a token of its own. */
function declareGlobalEnhancer(module: ModuleNode, token: string, kind: EnhancerKind, recipe: Recipe): void {
  const { globalEnhancers, settings } = module.plan;
  const declared = recipe.useClass ?? recipe.useExisting ?? recipe.useValue;
  const forAll = settings.overrides.provider(token);
  const earlier = globalEnhancers.filter(({ global }) => global?.kind === kind).length;
  const forThis = settings.overrides.enhancer(declared) ?? settings.overrides.enhancer(token);
  const override = forAll ?? forThis;
  // One replacement stands for them all: an interceptor must not wrap the reply once for each.
  if (override?.token === token && override.recipe && earlier > 0) return;
  const binding = bind(module, `${token} #${earlier + 1}`, 'provider', recipe, override);
  binding.global = { kind, declared: typeof declared === 'function' ? declared : classOf(declared) };
  module.providers.set(binding.token, binding);
  globalEnhancers.push(binding);
}

/** A request-scoped global enhancer makes everything behind it request-scoped. */
function attachGlobalEnhancers({ globalEnhancers }: Plan, modules: readonly ModuleNode[]): void {
  for (const { controllers, providers } of modules) {
    for (const host of [...controllers.values(), ...providers.values()]) {
      if (host.role === 'controller' || host.isEntry) {
        host.enhancers = [...host.enhancers, ...globalEnhancers];
      }
    }
  }
}

function checkExports(module: ModuleNode): void {
  for (const token of module.exports) {
    if (module.providers.has(token) || module.plan.builtin(token, module)?.local) continue;
    const name = moduleName(module);
    const source = module.imports.find(({ providers }) => providers.has(token));
    const fix = source
      ? `export ${moduleName(source)}, which provides it`
      : token === undefined
        ? 'check its import; if two files import each other, write forwardRef(() => TheModule)'
        : `add ${nameOf(token)} to the providers or imports of ${name}, or remove it from the exports`;
    const message = `${name} exports ${nameOf(token)}, which it neither provides nor imports as a module. It provides: ${listOf(providedBy(module))}.\nFix: ${fix}.`;
    module.plan.report('EXPORT_WITHOUT_PROVIDER', module, [token], message);
  }
}

function rejectEntry(module: ModuleNode, field: string, index: number, entry: unknown): void {
  const lacksToken = isObject(entry) && 'provide' in entry;
  const fix =
    entry === undefined || lacksToken
      ? 'check its import: the name may be wrong, or two files may import each other'
      : Array.isArray(entry)
        ? 'spread it into the list'
        : `list a class${field === 'Provider' ? ', or an object with `provide`' : ''}`;
  const fault =
    lacksToken && field === 'Provider' ? `has ${nameOf(entry.provide)} as its token` : `is ${nameOf(entry)}`;
  module.plan.report(
    'INVALID_PROVIDER',
    module,
    [],
    `${field} ${index} of ${moduleName(module)} ${fault}.\nFix: ${fix}.`,
  );
}
