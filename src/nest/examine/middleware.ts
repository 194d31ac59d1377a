// Middleware is in no module's metadata: only `configure()` names it. So that method is run, on a module that was not
// constructed, and each class that it applies is linked.
import { missingProviders, problemsOf } from '../../graph/check/check';
import { findUndecorated } from '../../graph/check/undecorated';
import { link } from '../../graph/link/link';
import { declare } from '../../graph/plan/declare';
import { type Findings, problemIn } from '../../graph/plan/findings';
import { type ModuleNode, moduleName } from '../../graph/plan/module';
import type { Plan } from '../../graph/plan/plan';
import { within } from '../../host/within';
import type { Problem } from '../../metadata/errors/errors';
import { listOf, messageOf, nameOf } from '../../metadata/errors/names';
import { type AnyFunction, type Fields, isThenable } from '../../metadata/predicates';
import { isMiddlewareClass } from '../application/intercept-middleware';
import { hasBranch, mayHaveMethod, textOf } from './source-text';
import { StandIns } from './stand-ins';

/** How long the user's `configure()` or set-up may wait. It is less than a test's default time. */
export const PATIENCE_MS = 3000;

export async function findInMiddleware(plan: Plan, findings: Findings): Promise<void> {
  const runs = plan.modules.map(async (module) => ({ module, ...(await runConfigure(module)) }));
  for (const { module, applied, doubt } of await Promise.all(runs)) {
    if (doubt) {
      const message = `${moduleName(module)}.configure() ${doubt}, so it may apply middleware that was not checked.`;
      findings.warnings.push({ code: 'NOT_CHECKED', message });
    }
    for (const [middleware, isCertain] of applied)
      for (const problem of problemsOfClass(plan, module, middleware, findings)) {
        if (isCertain) findings.problems.push(problem);
        else findings.warnings.push({ code: 'SUSPECT_DEPENDENCY', message: `If it is applied, ${problem.message}` });
      }
  }
}

interface Configured {
  /** Each class, and whether it is applied whatever the module's fields hold. */
  readonly applied: ReadonlyMap<unknown, boolean>;
  readonly doubt?: string;
}

async function runConfigure({ type }: ModuleNode): Promise<Configured> {
  const applied = new Map<unknown, boolean>();
  const prototype = (type.prototype ?? {}) as Fields;
  if (typeof prototype.configure !== 'function')
    return { applied, ...(/\bconfigure\s*=[^=]/.test(textOf(type)) && { doubt: 'is set by the constructor' }) };

  const standIns = new StandIns();
  const isGuess = (): boolean => standIns.used.size > 0 && [...standIns.methods].some(hasBranch);
  const consumer = {
    apply: (...given: unknown[]): object => {
      const [middleware, isCertain] = [given.flat(), !isGuess()];
      const proxy = {
        exclude: (): object => proxy,
        forRoutes: (): object => {
          for (const it of middleware)
            if (it !== standIns.value && isMiddlewareClass(it)) applied.set(it, applied.get(it) || isCertain);
          return consumer;
        },
      };
      return proxy;
    },
  };
  try {
    const result = (standIns.self(prototype) as { configure: AnyFunction }).configure(consumer);
    if (isThenable(result))
      await within(PATIENCE_MS, Promise.resolve(result), () => {
        throw new Error(`still waiting after ${PATIENCE_MS} ms`);
      });
  } catch (error) {
    return { applied, doubt: `did not get to its end on a module that is not constructed (${messageOf(error)})` };
  }
  if (standIns.used.size === 0) return { applied };
  return { applied, doubt: `reads ${listOf(standIns.used, String)}, which only a constructor sets` };
}

function problemsOfClass(plan: Plan, module: ModuleNode, middleware: unknown, findings: Findings): Problem[] {
  const context = plan.context();
  const declaration = declare(context, { module, token: middleware, role: 'provider', original: middleware });
  const linked = link({
    plan,
    added: [],
    declarations: [declaration],
    firstId: declaration.id,
    findings: context.findings,
  });
  const own = linked.findings;
  findUndecorated(linked.bindings, own);
  findings.warnings.push(...own.warnings);
  if (!mayHaveMethod(middleware, 'use')) {
    const message = `${nameOf(middleware)} is applied as middleware, and has no use().\nFix: implement NestMiddleware.`;
    own.problems.push(problemIn(module, [middleware], 'INVALID_PROVIDER', message));
  }
  return [...problemsOf(linked), ...missingProviders(linked, 'later')];
}
