import { type Member, type Phase, asDeclared } from '../../container/lifecycle/hook-order';
import { type Binding, isScopedGlobal } from '../../graph/plan/binding';
import type { ModuleNode } from '../../graph/plan/module';
import type { Plan } from '../../graph/plan/plan';
import type { Hook } from '../../metadata/hooks';
import type { AnyFunction, Fields } from '../../host/predicates';
import { Scope } from '../../metadata/types';
import { internal } from '../installed/load-core';
import type { Core, Wrapper } from '../installed/internals';
import { installedRelease } from '../installed/packages';

/** The method of an application that runs each hook. */
export const HOOK_METHODS: Record<Hook, string> = {
  onModuleInit: 'callInitHook',
  onApplicationBootstrap: 'callBootstrapHook',
  onModuleDestroy: 'callDestroyHook',
  beforeApplicationShutdown: 'callBeforeShutdownHook',
  onApplicationShutdown: 'callShutdownHook',
};

/** Whether Nest keeps it among a module's `injectables`, and not its `providers`. */
export function isInjectable(binding: Member['binding']): boolean {
  return (
    binding.role === 'enhancer' || ((binding as Binding).global !== undefined && isScopedGlobal(binding as Binding))
  );
}

/** The distance by which Nest orders each module's middleware and hooks, as its own scanner works it out. */
export function nestDistances({ modules, core }: Plan): Map<ModuleNode, number> {
  const { globalsComeFirst } = installedRelease();
  const shown = new Map(
    modules.map((module) => {
      const distance = module.global && globalsComeFirst ? Number.MAX_VALUE : 0;
      return [module, { isGlobal: module.global, distance, imports: new Set<unknown>(), metatype: module.type }];
    }),
  );
  for (const [module, { imports }] of shown)
    if (module !== core) for (const it of module.imports) imports.add(shown.get(it));
  const scanner = internal('DependenciesScanner').prototype as { calculateModulesDistance: AnyFunction };
  scanner.calculateModulesDistance.call({ container: { getModules: () => shown } });
  return new Map([...shown].map(([module, { distance }]) => [module, distance]));
}

/**
 * As `level`, except that a provider does not count a class that uses `forwardRef`, since Nest does not wait for one.
 */
export function hierarchyLevels(plan: Plan): Map<unknown, number> {
  const levels = new Map<unknown, number>();
  for (const binding of plan.bindings().sort((a, b) => a.level - b.level)) {
    const counts = (target: Binding, index: number): boolean => {
      if (typeof binding.needs[index]!.key !== 'number') return installedRelease().ordersHooksByProperties;
      const isWaitedFor =
        binding.role !== 'provider' || binding.scope === Scope.TRANSIENT || target.scope === Scope.TRANSIENT;
      return isWaitedFor || !target.needs.some(({ forward, key }) => forward && typeof key === 'number');
    };
    const below = binding.targets.map((target, index) =>
      target && counts(target, index) ? (levels.get(target) ?? 0) : 0,
    );
    levels.set(binding, Math.max(0, ...below) + (binding.kind === 'value' || binding.kind === 'service' ? 0 : 1));
  }
  return levels;
}

interface NestView {
  readonly core: Core;
  readonly distances: ReadonlyMap<ModuleNode, number>;
  readonly wrapperFor: (binding: Member['binding']) => Wrapper | undefined;
}

/**
 * Has Nest's own code go through a phase, so that the order and the waiting are those of the installed release.
 * It is shown modules whose instances pass each call on to nestbox, which is what makes a hook run once.
 */
export function inNestsHookOrder(
  { core, distances, wrapperFor }: NestView,
  plan: Plan,
  phase: Phase,
): Promise<unknown> {
  const levels = hierarchyLevels(plan);
  // Nest sets a level anew whenever its injector builds an instance.
  const levelOf = ({ binding }: Member): number =>
    wrapperFor(binding)?.hierarchyLevel ?? levels.get(binding) ?? binding.level;
  const wrapperOf = (member?: Member): [undefined, object] => {
    const instance = member && { [phase.hook]: () => phase.call(member) };
    const wrapper = {
      instance,
      hierarchyLevel: member && levelOf(member),
      isTransient: member?.binding.scope === Scope.TRANSIENT,
      isDependencyTreeStatic: () => true,
      getStaticTransientInstances: () => [{ instance }],
    };
    return [undefined, wrapper];
  };
  const byModule = new Map(plan.modules.map((module): [ModuleNode, Member[]] => [module, []]));
  for (const member of asDeclared(plan, phase.members)) byModule.get(member.binding.module)?.push(member);
  const modules = [...byModule].map(([module, members]) => {
    const having = (...roles: string[]): object[] =>
      members.filter(({ binding }) => roles.includes(isInjectable(binding) ? 'enhancer' : binding.role)).map(wrapperOf);
    return {
      distance: distances.get(module) ?? 0,
      controllers: having('controller'),
      injectables: having('enhancer'),
      middlewares: having('middleware'),
      getNonAliasProviders: () => [having('module')[0] ?? wrapperOf(), ...having('provider', 'builtin')],
    };
  });
  const context = Object.create(core.NestApplicationContext.prototype as object) as Fields;
  Object.assign(context, { container: { getModules: () => modules }, appOptions: {} });
  return (context[HOOK_METHODS[phase.hook]] as () => Promise<unknown>)();
}
