// Middleware is in no module's metadata: only `configure()` names it. So that method is run, on a module that was not
// constructed, and each class that it applies is linked.
import { missingProviders, problemsOf } from '../../../graph/check/check';
import { linkAlone } from '../../../graph/link/link';
import type { Findings } from '../../../graph/plan/findings';
import { type ModuleNode, moduleName } from '../../../graph/plan/module';
import type { Plan } from '../../../graph/plan/plan';
import { within } from '../../../host/within';
import type { Problem } from '../../../errors/errors';
import { listOf, messageOf, nameOf } from '../../../errors/names';
import { type AnyFunction, type Fields, isThenable } from '../../../host/predicates';
import { isMiddlewareClass } from '../../application/intercept-middleware';
import { recordingConsumer } from '../../application/recording-consumer';
import { isFromPackage } from '../from-package';
import type { Mount } from '../mounts';
import { mayHaveMethod, textOf } from '../source-text';
import { PATIENCE_MS, StandIns } from '../stand-ins';
import type { Rule } from './rule';
import { findUndecorated } from './undecorated';

export const middleware: Rule = async ({ linked: { plan }, isHttp, mounts }, findings) => {
  if (!isHttp) return;
  const runs = plan.modules.map(async (module) => ({ module, ...(await runConfigure(module)) }));
  for (const { module, applied, mounted, doubt, isOfPackage } of await Promise.all(runs)) {
    const isForeign = (): boolean => Boolean(isOfPackage) || isFromPackage(module.type);
    mounts.push(...mounted.filter((it) => it.isCertain || !isForeign()));
    if (doubt) {
      const message = `${moduleName(module)}.configure() ${doubt}, so it may apply middleware that was not checked.`;
      if (isForeign()) findings.unchecked.push(message);
      else findings.warnings.push({ code: 'NOT_CHECKED', message });
    }
    for (const [type, isCertain] of applied)
      for (const problem of problemsOfClass(plan, module, type, findings)) {
        if (isCertain) findings.problems.push(problem);
        else findings.warnings.push({ code: 'SUSPECT_DEPENDENCY', message: `If it is applied, ${problem.message}` });
      }
  }
};

interface Configured {
  /** Each class, and whether it is applied whatever the module's fields hold. */
  readonly applied: ReadonlyMap<unknown, boolean>;
  readonly mounted: readonly Mount[];
  readonly doubt?: string | undefined;
  readonly isOfPackage?: boolean | undefined;
}

async function runConfigure(module: ModuleNode): Promise<Configured> {
  const { type } = module;
  const mounted: Mount[] = [];
  const applied = new Map<unknown, boolean>();
  const prototype = (type.prototype ?? {}) as Fields;
  if (typeof prototype.configure !== 'function')
    return {
      applied,
      mounted,
      ...(/\bconfigure\s*=[^=]/.test(textOf(type)) && { doubt: 'is set by the constructor' }),
    };

  const standIns = new StandIns();
  const consumer = recordingConsumer((given) => {
    // Any field that was read before may have decided whether this call is made.
    const isCertain = standIns.used.size === 0;
    return (routes, excluded) => {
      if (given.length > 0 && !standIns.areIn([routes, excluded]))
        mounted.push({ module: moduleName(module), routes, excluded, isCertain: standIns.used.size === 0 });
      for (const it of given)
        if (it !== standIns.value && isMiddlewareClass(it)) applied.set(it, applied.get(it) || isCertain);
    };
  });
  let doubt: string | undefined;
  try {
    const result = (standIns.self(prototype) as { configure: AnyFunction }).configure(consumer);
    if (isThenable(result))
      await within(PATIENCE_MS, Promise.resolve(result), () => {
        throw new Error(`still waiting after ${PATIENCE_MS} ms`);
      });
    if (standIns.used.size > 0) doubt = `reads ${listOf(standIns.used, String)}, which only a constructor sets`;
  } catch (error) {
    doubt = `did not get to its end on a module that is not constructed (${messageOf(error)})`;
  }
  return { applied, mounted, doubt, isOfPackage: standIns.isReadByPackage };
}

function problemsOfClass(plan: Plan, module: ModuleNode, middleware: unknown, findings: Findings): Problem[] {
  const linked = linkAlone(plan, { module, token: middleware, role: 'provider', original: middleware });
  const own = linked.findings;
  findUndecorated(linked.bindings, own);
  findings.warnings.push(...own.warnings);
  if (!mayHaveMethod(middleware, 'use')) {
    const message = `${nameOf(middleware)} is applied as middleware, and seems to have no use(), without which Nest does not start.\nFix: implement NestMiddleware.`;
    findings.warnings.push({ code: 'MISSING_METHOD', message });
  }
  return [...problemsOf(linked), ...missingProviders(linked, 'later')];
}
