import { checkGraph } from '../graph/check/check';
import { link } from '../graph/link/link';
import { Overrides } from '../graph/plan/overrides';
import { Plan } from '../graph/plan/plan';
import { replace } from '../graph/replace';
import { scan } from '../graph/scan/scan';
import type { Settings } from '../graph/plan/settings';
import { type Steps, run } from '../graph/steps';
import { ignore } from '../host/ignore';
import { NestboxError } from '../errors/errors';
import { listOf, nameOf } from '../errors/names';
import { ownBuiltin } from './builtins';
import { Engine } from './engine';
import { report } from './report';

/** The plan that a container without a parent starts from. */
export function emptyPlan(subject: string, settings?: Partial<Settings>): Plan {
  return Plan.empty({ subject, overrides: new Overrides(), builtin: ownBuiltin, ...settings });
}

/** One container on its way from a module definition to its instances, by the same steps as `compile()`. */
export class Loading {
  /** Set once the graph has passed the check. */
  engine: Engine | undefined;
  #isAbandoned = false;

  constructor(
    private readonly base: Plan,
    private readonly parent?: Engine,
    private readonly prepare?: (engine: Engine) => void,
  ) {}

  *load(definition: unknown, pauses: boolean): Steps<Engine> {
    const { plan, levels, warnings } = checkGraph(link(replace(yield* scan(this.base, definition))));
    report(plan.settings.subject, warnings);
    const engine = (this.engine = new Engine(plan, { ...this.parent?.options, pauses }, this.parent));
    if (pauses) this.parent?.children.add(engine);
    this.prepare?.(engine);
    if (!this.#isAbandoned) yield* engine.scheduler.build(levels);
    return engine;
  }

  /** Builds and initialises. If any step fails, nothing stays open. */
  async open(definition: unknown): Promise<Engine> {
    try {
      const engine = await run(this.load(definition, true));
      if (!this.parent?.lifecycle.closing) await run(engine.init());
      // Its parent was closed meanwhile, so what has been built since then is closed too.
      if (this.parent?.lifecycle.closing) await Promise.resolve(run(engine.close())).catch(ignore);
      return engine;
    } catch (error) {
      await this.engine?.abort();
      throw error;
    }
  }

  /** Builds for a caller that cannot wait. */
  now(definition: unknown, advice: string): Engine {
    try {
      const result = run(this.load(definition, false));
      if (result instanceof Engine) return result;
      this.#isAbandoned = true;
      result.catch(ignore);
      const reason = `${stillPending(this.engine)} asynchronous, and ${this.base.settings.subject} is built at once.`;
      const fix = `${advice}.`;
      throw new NestboxError('ASYNC_PROVIDER', reason, { fix });
    } catch (error) {
      void this.engine?.abort();
      throw error;
    }
  }
}

/** Names what a build is waiting for, as the start of a sentence: "The factory of X is". */
export function stillPending(engine: Engine | undefined): string {
  const awaited = engine?.instantiator.awaited;
  if (!awaited?.size) return 'An imported module is';
  const names = listOf(awaited, ({ binding }) => nameOf(binding.token));
  return awaited.size === 1 ? `The factory of ${names} is` : `The factories of ${names} are`;
}
