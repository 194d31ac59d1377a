import type { Engine } from '../../container/engine';
import { checkGlobalEnhancers } from '../../container/construct/check-global-enhancers';
import { type Phase, defaultHookOrder } from '../../container/lifecycle/hook-order';
import type { Binding } from '../../graph/plan/binding';
import type { ModuleNode } from '../../graph/plan/module';
import type { Plan } from '../../graph/plan/plan';
import type { Steps } from '../../graph/steps';
import { DEFAULT_RULES } from '../../graph/plan/rules';
import { internal, loadCore } from '../installed/load-core';
import { inNestsHookOrder, nestDistances } from './nest-hook-order';
import type { Config, Inspector } from '../installed/internals';
import { fillInspector } from './fill-inspector';
import { substituteInstances, checkVerdicts } from './enhancer-hook';
import { type LoggerService, logInitialized, quietLogger, quietUnlessChosen, useLogger } from '../logging/logger';
import { Mirror } from './mirror';
import {
  COMMON,
  CORE,
  isInstalled,
  isLoaded,
  loadCommon,
  hasKnownCore,
  mayNeedImport,
  installedRelease,
} from '../installed/packages';

interface HandoverOptions {
  readonly instrument?: object;
  readonly cookies?: unknown;
  readonly moduleIdGeneratorAlgorithm?: string;
  readonly preview?: boolean;
  readonly snapshot?: boolean;
}

/** Whether a module is on Nest's `InitializeOnPreviewAllowlist`. A library that added one has loaded Nest. */
export function isBuiltInPreview({ type }: ModuleNode): boolean {
  const mayHaveAsked = hasKnownCore() && (isLoaded(CORE) || installedRelease().isEsm);
  return mayHaveAsked && (loadCore('preview').InitializeOnPreviewAllowlist?.has(type) ?? false);
}

/** A child container shares the topmost container's handover. The options count only on the first call. */
export function handoverOf(engine: Engine, options: HandoverOptions = {}): Handover {
  if (engine.parent) return handoverOf(engine.parent);
  return (engine.handover ??= new Handover(engine, options)) as Handover;
}

/** Connects one container to Nest's runtime, which is loaded only when something needs it. */
export class Handover {
  /** Set once the module has an application. It settles when the functions of `configureApp` have run on that. */
  application: Promise<void> | undefined;
  /** Set once that application has registered its routes. */
  routedConfig: Config | undefined;
  #mirror: Mirror | undefined;
  #distances: Map<ModuleNode, number> | undefined;
  #inspector: Inspector | undefined;
  #built = false;
  #logs = false;
  /** Set if `prepare` found no sign of Nest, and so left its `Logger` as it was. */
  #owesQuiet = false;

  constructor(
    readonly engine: Engine,
    readonly options: HandoverOptions,
  ) {
    engine.hookOrder = (plan, phase): Steps => this.#inHookOrder(plan, phase);
  }

  /** Between linking and building: quiets Nest's `Logger`, if the code under test has Nest loaded. */
  *prepare(logger: LoggerService | undefined): Steps {
    if (!isInstalled(COMMON)) return;
    this.#owesQuiet = !logger && this.engine.plan.rules === DEFAULT_RULES && !mayNeedImport();
    if (this.#owesQuiet) return;
    yield* loadCommon();
    useLogger(logger ?? quietLogger());
    this.#logs = true;
  }

  built(): Promise<void> | undefined {
    this.#built = true;
    checkGlobalEnhancers(this.engine);
    if (this.#logs) logInitialized(this.engine.plan.modules.slice(1).map(({ type }) => type.name));
    this.#mirror?.addGlobalEnhancers();
    if (this.options.snapshot && isInstalled(CORE)) this.inspector();
    return this.#mirror?.loadScoped();
  }

  /**
   * Nest orders the hooks, unless only one instance has the hook or the container is closed after a failure.
   */
  *#inHookOrder(plan: Plan, phase: Phase): Steps {
    const asksNest = phase.members.length > 1 && plan.rules !== DEFAULT_RULES && !this.engine.scheduler.stopped;
    if (!asksNest || !hasKnownCore()) return yield* defaultHookOrder(plan, phase);
    yield* loadCommon();
    const core = loadCore('init()');
    const distances = (this.#distances ??= nestDistances(plan));
    yield inNestsHookOrder(
      { core, distances, wrapperFor: (binding) => this.#mirror?.wrapperOf(binding as Binding) },
      plan,
      phase,
    );
  }

  mirror(purpose: string): Mirror {
    if (this.#mirror) return this.#mirror;
    const core = loadCore(purpose);
    if (this.#owesQuiet) quietUnlessChosen();
    internal('UuidFactory').mode = this.options.snapshot ? 'deterministic' : 'random';
    const mirror = new Mirror(this.engine, core, this.options);
    this.#mirror = mirror;
    mirror.open();
    checkVerdicts(this.engine, mirror);
    if (this.engine.plan.settings.overrides.touchesEnhancers) substituteInstances(this.engine, mirror);
    if (this.#built) mirror.addGlobalEnhancers();
    return mirror;
  }

  /** With `snapshot`, the one that fills Nest's `SerializedGraph`. */
  inspector(): object {
    if (!this.#inspector) {
      const { core, container } = this.mirror('snapshot');
      const inspector = this.options.snapshot ? new core.GraphInspector(container) : internal('NoopGraphInspector');
      if (this.options.snapshot) fillInspector(inspector, this.mirror('snapshot'), this.engine.plan);
      this.#inspector = inspector;
    }
    return this.#inspector;
  }

  /** Nest's `HttpAdapterHost`, if anything has needed Nest's container yet. */
  adapterHost(): { _httpAdapter: unknown } | undefined {
    return this.#mirror?.container.getHttpAdapterHostRef();
  }
}
