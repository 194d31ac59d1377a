import type { Engine } from '../container/engine';
import { report } from '../container/report';
import type { AnyOverride } from '../graph/plan/overrides';
import { overriddenModuleClasses, shadowedProviders, unusedOverrides } from '../graph/check/override-warnings';
import { partialOverrides } from '../graph/check/partial-overrides';
import { ENHANCERS } from '../metadata/read/enhancers';
import type { Warning } from '../errors/errors';
import type { PlacedWarning } from '../errors/places';
import { undiscoveredProviders } from '../nest/compile/undiscovered-providers';
import { nestTokenName } from '../nest/installed/nest-token-name';
import type { Setup } from './options';

/** The warnings of one testing module. An override is called unused as soon as nothing can match it any more. */
export class Warnings {
  readonly all: Warning[] = [];

  /** @param found The warnings of the steps up to `check`. */
  constructor(
    private readonly engine: Engine,
    private readonly setup: Pick<Setup, 'strict' | 'appSetups' | 'place' | 'main'>,
    found: readonly Warning[],
  ) {
    // A builtin is declared on first use, which may be `get`.
    for (const { target, token } of engine.plan.settings.overrides.unused())
      if (target === 'provider') engine.builtin(engine.plan.root, token);
    const { plan } = engine;
    const makesEnhancers =
      this.#awaitsSetUp() || plan.catalog.globalEnhancers.some(({ kind }) => kind !== 'class' && kind !== 'value');
    const isSettled = ({ target }: AnyOverride): boolean =>
      target === 'middleware'
        ? !plan.modules.some(({ type }) => 'configure' in (type.prototype ?? {}))
        : !(makesEnhancers && target in ENHANCERS);
    const ofSlice = plan.settings.only ? undiscoveredProviders(plan).map((it) => ({ ...it, place: setup.place })) : [];
    this.#add(
      [
        ...found,
        ...shadowedProviders(plan, setup.place),
        ...overriddenModuleClasses(plan),
        ...partialOverrides(plan),
        ...ofSlice,
        ...this.#ofSettings(false),
      ],
      isSettled,
    );
  }

  /** The class of what a factory provides for `APP_*` is known only now. */
  afterBuild(): void {
    const { plan, instances } = this.engine;
    if (plan.settings.warnings) this.add(...this.#ofSettings(true));
    if (!plan.settings.overrides.touchesEnhancers) return;
    for (const binding of plan.globalEnhancers()) plan.settings.overrides.enhancer(instances.cellFor(binding).value);
    if (!this.#awaitsSetUp()) this.afterAppSetup();
  }

  /** `configureApp` or the entry file has run, so an enhancer override that has not matched never will. */
  afterAppSetup(): void {
    this.#add([], ({ target }) => target in ENHANCERS);
  }

  add(...warnings: Warning[]): void {
    this.#add(warnings, () => false);
  }

  afterConfigure(): void {
    this.#add([], ({ target }) => target === 'middleware');
  }

  #awaitsSetUp(): boolean {
    return this.setup.appSetups.length > 0 || this.setup.main !== undefined;
  }

  #ofSettings(isBuilt: boolean): PlacedWarning[] {
    return this.engine.plan.settings.warnings?.(isBuilt).map((it) => ({ ...it, place: this.setup.place })) ?? [];
  }

  #add(found: PlacedWarning[], isSettled: (override: AnyOverride) => boolean): void {
    const { plan } = this.engine;
    const unused = plan.settings.overrides.unused().filter(isSettled);
    // Anything may turn up in a module that is yet to be loaded.
    const loadsLazily = (): boolean =>
      plan.declarations().some(({ needs }) => needs.some(({ token }) => nestTokenName(token) === 'LazyModuleLoader'));
    const candidates = unused.length > 0 && !loadsLazily() ? [...found, ...unusedOverrides(plan, unused)] : found;
    if (candidates.length === 0) return;
    const known = new Set(this.all.map(({ message }) => message));
    const fresh: PlacedWarning[] = [];
    for (const warning of candidates) {
      if (!known.has(warning.message)) fresh.push(warning);
      known.add(warning.message);
    }
    for (const { code, message } of fresh) this.all.push({ code, message });
    report(plan.settings.subject, fresh, this.setup.strict);
  }
}
