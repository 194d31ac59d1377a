import type { Dependency } from '../metadata/classes';
import { type Problem, graphError } from '../metadata/errors';
import { Scope } from '../metadata/types';
import { messageOf, nameOf } from '../metadata/values';
import { bind } from './binding';
import { Diagnosis } from './diagnose';
import { lookup } from './lookup';
import type { Binding, ModuleNode } from './model';
import { type Plan, pathTo } from './plan';

interface Gap {
  readonly consumer: Binding;
  readonly need: Dependency;
}

/** Resolves what `roots` need, and what that needs, and returns every binding that it linked. */
export function link(plan: Plan, roots: readonly Binding[]): Binding[] {
  const linked: Binding[] = [];
  const gaps: Gap[] = [];
  /** An override that supplies a token lives in the core module, but sees what its first consumer sees. */
  const viewpoints = new Map<Binding, ModuleNode>();
  const enqueue = (binding: Binding): void => {
    if (binding.status !== 'new') return;
    binding.status = 'linked';
    linked.push(binding);
  };

  const supply = (module: ModuleNode, token: unknown): Binding | undefined => {
    const override = plan.declared(token).some(({ role }) => role === 'provider')
      ? undefined
      : plan.settings.overrides.provider(token);
    if (!override?.recipe) return undefined;
    const binding = plan.add(bind(plan.core, token, 'provider', undefined, override));
    viewpoints.set(binding, module);
    return binding;
  };

  const resolve = (consumer: Binding, module: ModuleNode, need: Dependency): Binding | undefined => {
    const { token, optional } = need;
    let target =
      token == null ? undefined : (lookup(module, token) ?? supply(module, token) ?? mock(plan, consumer, need));
    if (target === consumer && optional) return undefined;
    if (target?.status === 'skipped') target = undefined;
    if (target) enqueue(target);
    else if (!mayLack(consumer, need)) gaps.push({ consumer, need });
    return target;
  };

  roots.forEach(enqueue);
  // `linked` grows while it is read.
  for (const binding of linked) {
    const module = (viewpoints.size > 0 && viewpoints.get(binding)) || binding.module;
    const { needs } = binding;
    if (needs.length > 0) binding.targets = new Array<Binding | undefined>(needs.length);
    for (let index = 0; index < needs.length; index++) binding.targets[index] = resolve(binding, module, needs[index]!);
    for (const enhancer of binding.enhancers) enqueue(enhancer);
  }
  if (gaps.length > 0) reportGaps(plan, gaps, linked, viewpoints);
  return linked;
}

function mayLack(consumer: Binding, need: Dependency): boolean {
  return need.optional || Boolean(consumer.module.plan.settings.leniency?.isOptional(consumer, need));
}

function mock(plan: Plan, consumer: Binding, need: Dependency): Binding | undefined {
  const { token } = need;
  const mocker = plan.mockedGlobals.get(token) ?? plan.settings.mocker;
  if (!mocker) return undefined;
  if (!plan.mocks.has(token)) {
    try {
      plan.mocks.set(token, mocker(token));
    } catch (cause) {
      if (mayLack(consumer, need)) return undefined;
      plan.problems.push({
        code: 'MOCKER_FAILED',
        message:
          `The mocker threw for ${nameOf(token)}, which ${nameOf(consumer.token)} needs: ${messageOf(cause)}\n` +
          'Fix: have it return a mock for this token, or undefined to decline.',
        path: pathTo(consumer.module, [consumer.token, token]),
        cause,
      });
      // The compile fails anyway; this keeps the token from being reported as missing too.
      plan.mocks.set(token, null);
    }
  }
  const useValue = plan.mocks.get(token);
  if (useValue === undefined) return undefined;
  const binding = bind(plan.core, token, 'provider', { useValue });
  binding.origin = 'mocked';
  return plan.add(binding);
}

function reportGaps(plan: Plan, gaps: Gap[], linked: Binding[], viewpoints: Map<Binding, ModuleNode>): void {
  const diagnosis = new Diagnosis(plan);
  const injected = new Set(linked.flatMap(({ targets, enhancers }) => [...targets, ...enhancers]));
  for (const { consumer, need } of gaps) {
    const problem: Problem = diagnosis.ofNeed(consumer, viewpoints.get(consumer) ?? consumer.module, need);
    // As in Nest, a mocker need not cover a scoped provider that the spec never resolves.
    const isLazy = consumer.scope === Scope.REQUEST || (consumer.scope === Scope.TRANSIENT && !injected.has(consumer));
    if (isLazy && plan.settings.mocker && consumer.role === 'provider') {
      consumer.fault ??= graphError(plan.settings.subject, [problem]);
    } else plan.problems.push(problem);
  }
}
