import { type Binding, type Declaration, behindAlias, isSingleton } from '../../graph/plan/binding';
import { Diagnosis } from '../../graph/check/diagnosis';
import type { PlanHolder } from '../../graph/plan-holder';
import { type ModuleNode, classOfModule, moduleName } from '../../graph/plan/module';
import type { AnyOverride, Override } from '../../graph/plan/overrides';
import type { Plan } from '../../graph/plan/plan';
import { NestboxError } from '../../errors/errors';
import { GLOBAL_ENHANCER_TOKENS, type LookupOptions } from '../../metadata/tokens';
import { labelOf, listOf, nameOf, providerFor } from '../../errors/names';
import { classOf } from '../../host/predicates';
import { isForwardRef } from '../../metadata/read/forward-ref';

/** The bindings that `get` and `resolve` mean: all with `each`, otherwise one. As in Nest, the last module wins. */
export function find(
  container: PlanHolder,
  module: ModuleNode,
  token: unknown,
  { strict, each }: LookupOptions,
): readonly Binding[] {
  const { plan } = container;
  // Nest ignores `strict` under `each`.
  const isStrict = strict && !each;
  let found = plan.declared(token).filter((it) => it.role !== 'builtin' && (!isStrict || it.module === module));
  if (isStrict) found = found.slice(0, 1);
  // From a child's root module, even a strict lookup reaches every module of the parent.
  for (
    let above = plan.parent;
    above && found.length === 0 && (!isStrict || module === plan.root);
    above = above.parent
  ) {
    found = above.declared(token).filter(({ role }) => role !== 'builtin');
  }
  if (found.length === 0) {
    const owners = each ? plan.modules : strict ? [module] : plan.modules.slice(-1);
    const builtins = new Set(owners.flatMap((owner) => container.builtin(owner, token) ?? []));
    if (builtins.size > 0) return [...builtins];
    // A global export of a mocked module, which nothing injects.
    const mock = isStrict ? undefined : plan.catalog.graph.mockedGlobals.get(token);
    if (!mock) throw unknownToken(plan, module, token);
    const override: Override = { target: 'provider', token, origin: 'mocked', recipe: { useValue: mock(token) } };
    return [container.bind({ module: plan.core, token, role: 'provider', original: undefined, override })];
  }
  const bindings = plan.bindings(found);
  if (bindings.length > 0) return each ? bindings : bindings.slice(-1);
  const name = nameOf(token);
  throw new NestboxError('SKIPPED_PROVIDER', `${name} was not built: only(…) left it out.`, {
    fix: `add ${name} to only(…).`,
  });
}

/** The binding that `module` could inject. */
export function findWithin(container: PlanHolder, module: ModuleNode, token: unknown): Binding {
  const binding = container.visible(module, token);
  if (binding) return binding;
  const [code, explanation, fix] = new Diagnosis(container.plan).ofToken(module, token);
  throw new NestboxError(code, `${moduleName(module)} cannot inject ${nameOf(token)}.\n${explanation}`, {
    fix: `${fix}.`,
  });
}

/** What the root could inject, or else what `get` would give. */
export function findInjectable(container: PlanHolder, token: unknown, optional: boolean): Binding | undefined {
  const { root } = container.plan;
  try {
    return behindAlias(container.visible(root, token) ?? find(container, root, token, {})[0]!);
  } catch (error) {
    if (optional) return undefined;
    throw error;
  }
}

/** The override or mock of a token, also of an enhancer that is global or was given as an instance. */
export function findDouble(container: PlanHolder, token: unknown, late?: () => Binding | undefined): Binding {
  const { plan } = container;
  const isDouble = ({ origin }: Declaration): boolean => origin !== 'real';
  const isGlobal = ({ global }: Declaration): boolean =>
    global!.declared === token || global!.kind === GLOBAL_ENHANCER_TOKENS.get(token);
  const double =
    plan.bindings(plan.catalog.globalEnhancers.filter(isGlobal)).find(isDouble) ??
    plan
      .bindings(plan.declared(token))
      .map((binding) => (isDouble(binding) ? binding : behindAlias(binding)))
      .findLast(isDouble) ??
    plan.bindings().find((binding) => binding.role === 'enhancer' && classOf(binding.token) === token) ??
    late?.() ??
    // Throws if there is no such provider at all.
    find(container, plan.root, token, {}).find(isDouble);
  if (double) return double;
  const name = nameOf(token);
  const message = `${name} is provided as it was declared, not by an override or a mocker.`;
  throw new NestboxError('NOT_A_MOCK', message, { fix: `use get(${name}), or overrideProvider(${name}).useMock().` });
}

/** The spies that the instances of a scoped binding share, if `useSpy()` is what overrides it. */
export function spiesOfScoped({ settings }: Plan, binding: Binding, asked: unknown): unknown {
  if (isSingleton(binding)) return undefined;
  const tokens = [asked, binding.token, binding.global?.declared];
  const isIts = ({ target, token }: AnyOverride): boolean =>
    target !== 'module' && tokens.includes(token) && (binding.role !== 'enhancer' || target !== 'provider');
  return (settings.overrides.all.findLast(isIts) as Override | undefined)?.allInstances?.();
}

export function findModule(plan: Plan, definition: unknown): ModuleNode {
  const module = plan.moduleFor(isForwardRef(definition) ? definition.forwardRef() : definition);
  if (module) return module;
  const reason =
    `${nameOf(classOfModule(definition) ?? definition)} is not a module of ${plan.settings.subject}. ` +
    `Its modules are: ${listOf(plan.modules.slice(1), moduleName)}.`;
  const fix = 'import it, and name it by its class or by the very object that was imported.';
  throw new NestboxError('UNKNOWN_MODULE', reason, { fix });
}

function unknownToken(plan: Plan, module: ModuleNode, token: unknown): NestboxError {
  const name = nameOf(token);
  const [elsewhere] = plan.declared(token);
  if (elsewhere) {
    const message = `${name} is in ${moduleName(elsewhere.module)}, and a strict lookup reads only ${moduleName(module)}.`;
    return new NestboxError('UNKNOWN_TOKEN', message, { fix: 'pass { strict: false }.' });
  }
  const declared = plan.declarations().filter(({ role }) => role !== 'module' && role !== 'builtin');
  const hint = new Diagnosis(plan).hint(token) ?? `It has: ${listOf(declared, (it) => nameOf(it.token))}.`;
  // A library makes such tokens from a name, as "UserRepository" from User.
  const derived = declared.filter((it) => typeof it.token === 'string' && it.token.includes(labelOf(token)));
  const other = derived.length > 0 ? `ask for ${listOf(derived, (it) => nameOf(it.token))} if you mean that, or ` : '';
  const source = plan.settings.sourceOf?.(token);
  const provide = source
    ? `import ${source.call ?? 'the module that sets it up'}`
    : `add ${typeof token === 'function' ? 'it' : providerFor(token)} to providers, or import the module that has it`;
  const reason = `${name} is not in ${plan.settings.subject}.\n${hint}`;
  const fix = `${other}${provide}.`;
  return new NestboxError('UNKNOWN_TOKEN', reason, { fix });
}
