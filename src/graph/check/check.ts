import { type Problem, type Warning, graphError, explained } from '../../errors/errors';
import { Scope } from '../../metadata/types';
import { labelOf, listOf, nameOf, providerFor } from '../../errors/names';
import { type Binding, isScopedGlobal, isSingleton } from '../plan/binding';
import { Diagnosis } from './diagnosis';
import { problemIn } from '../plan/findings';
import type { Linked } from '../link/link';
import { isLostType, lostTypeWarning } from './lost-type';
import { type ModuleNode, moduleName } from '../plan/module';
import type { Plan } from '../plan/plan';

/** A plan without problems. */
export interface Checked {
  readonly plan: Plan;
  readonly added: readonly ModuleNode[];
  /** The new bindings by level, which is the order to build them in. A level may be empty. */
  readonly levels: readonly (readonly Binding[] | undefined)[];
  readonly warnings: readonly Warning[];
}

/** Step 4. Throws all that is wrong with the graph at once, before any constructor or factory has run. */
export function checkGraph(linked: Linked): Checked {
  const { plan, added, bindings, findings } = linked;
  const problems = problemsOf(linked);
  if (problems.length > 0) throw graphError(plan.settings.subject, problems);
  const levels: Binding[][] = [];
  bindings.forEach((binding) => (levels[binding.level] ??= []).push(binding));
  return { plan, added, levels, warnings: [...findings.warnings, ...mockedLostTypes(linked)] };
}

export function problemsOf(linked: Linked): Problem[] {
  const { plan, added, gaps, cycles, findings } = linked;
  return [
    ...findings.problems,
    ...added.flatMap((module) => exportsWithoutProvider(plan, module)),
    ...(added[0] === plan.root && plan.settings.only ? unknownInOnly(plan, plan.settings.only) : []),
    ...(gaps.length > 0 ? missingProviders(linked, 'at the start') : []),
    ...cycles.map(circularDependency),
    ...(added[0] === plan.root && plan.rules.refusesIndirectlyScopedGlobal ? indirectlyScopedGlobals(plan) : []),
  ];
}

/** Warns of a mock for a type that TypeScript did not record. The application starts without an optional one. */
function mockedLostTypes({ plan, bindings }: Linked): Warning[] {
  if (!plan.settings.mocker) return [];
  const warnings: Warning[] = [];
  for (const { kind, source, needs, targets } of bindings) {
    if (kind !== 'class') continue;
    for (const [index, need] of needs.entries())
      if (targets[index]?.module === plan.core && !need.optional && isLostType(need.token))
        warnings.push(lostTypeWarning(source, need, plan.settings.importOf?.(source, need)));
  }
  return warnings;
}

function exportsWithoutProvider({ catalog, settings }: Plan, module: ModuleNode): Problem[] {
  const provides = (owner: ModuleNode, token: unknown): boolean => catalog.membersOf(owner).providers.has(token);
  const unknown = [...module.exports].filter(
    (token) => !provides(module, token) && !settings.builtin(token)?.perModule,
  );
  return unknown.map((token) => {
    const name = moduleName(module);
    const source = module.imports.find((imported) => provides(imported, token));
    const call = settings.sourceOf?.(token)?.call;
    const lists = typeof token === 'function' ? 'providers or imports' : 'providers';
    let fix = `add ${providerFor(token)} to the ${lists} of ${name}, or remove it from the exports`;
    if (token === undefined)
      fix = 'check its import; if two files import each other, write forwardRef(() => TheModule)';
    if (source) fix = `export ${moduleName(source)}, which provides it`;
    else if (call) fix = `import ${call}, and export that module in its place`;
    const reason = `${name} exports ${nameOf(token)}, which it neither provides nor imports as a module. It provides: ${listOf(catalog.providedBy(module))}.`;
    return problemIn(module, [token], 'EXPORT_WITHOUT_PROVIDER', reason, `${fix}.`);
  });
}

function unknownInOnly(plan: Plan, only: readonly unknown[]): Problem[] {
  const unknown = only.filter((token) => !plan.moduleFor(token) && plan.declared(token).length === 0);
  return unknown.map((token) => {
    const hint = new Diagnosis(plan).hint(token);
    const reason = `only(…) names ${nameOf(token)}, which no module declares.${hint ? `\n${hint}` : ''}`;
    return problemIn(plan.root, [token], 'MISSING_PROVIDER', reason, 'import its module, or remove it from only(…).');
  });
}

/** The gaps that fail at the start, or those that fail only once their provider is resolved. */
export function missingProviders({ plan, bindings, gaps }: Linked, when: 'at the start' | 'later'): Problem[] {
  const builtAtStart = new Set(bindings.filter(isSingleton));
  for (const { targets, enhancers } of builtAtStart)
    for (const it of [...targets, ...enhancers]) if (it) builtAtStart.add(it);
  // As in Nest, a mocker need not cover a scoped provider that the spec never resolves. It fails if it is built.
  const isLenient = plan.settings.mocker !== undefined || !plan.rules.checksScopedProviders;
  const mayWait = (consumer: Binding): boolean =>
    isLenient &&
    consumer.role === 'provider' &&
    !consumer.global &&
    consumer.scope !== Scope.DEFAULT &&
    !builtAtStart.has(consumer);
  const diagnosis = new Diagnosis(plan);
  return gaps
    .filter(({ consumer }) => mayWait(consumer) === (when === 'later'))
    .map(({ consumer, module, need }) => diagnosis.ofNeed(consumer, module, need));
}

function indirectlyScopedGlobals(plan: Plan): Problem[] {
  const refused = plan.globalEnhancers().filter((it) => it.perRequest && !isScopedGlobal(it));
  return refused.map(({ module, token, global, targets }) => {
    const cause = nameOf(targets.find((target) => target?.perRequest)?.token);
    const reason = `The global ${global!.kind} ${nameOf(global!.declared ?? token)} is request-scoped only because ${cause} is, so your Nest would not start.`;
    const fix = 'give it `scope: Scope.REQUEST`, in its @Injectable() or in the provider.';
    return problemIn(module, [token], 'INVALID_PROVIDER', reason, fix);
  });
}

const STEPS_SHOWN = 40;

function circularDependency(members: readonly Binding[]): Problem {
  const first = members[0]!;
  const tokens = [...members, first].map(({ token }) => token);
  const names = tokens.map(nameOf);
  if (names.length > STEPS_SHOWN) names.splice(STEPS_SHOWN - 2, names.length - STEPS_SHOWN + 1, '…');
  const fix =
    members.length === 1
      ? first.origin === 'real'
        ? 'give the provider that it builds on another token'
        : 'an override replaces the original; to build on the original, use .wrap(real => …)'
      : members.some(({ kind }) => kind === 'class')
        ? 'break the cycle, or inject both ways with @Inject(forwardRef(() => TheClass))'
        : 'break the cycle; forwardRef cannot open one that has no class in it';
  const reason = `${nameOf(first.token)} depends on itself: ${names.join(' → ')}.`;
  return { code: 'CIRCULAR_DEPENDENCY', ...explained(reason, `${fix}.`), path: tokens.map(labelOf) };
}
