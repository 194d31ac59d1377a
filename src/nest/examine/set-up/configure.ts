// Middleware is in no module's metadata: only `configure()` names it. So that method is run, on a module that was not
// constructed.
import { listOf, messageOf } from '../../../errors/names';
import { type ModuleNode, moduleName } from '../../../graph/plan/module';
import { type AnyFunction, type Fields, isThenable } from '../../../host/predicates';
import { within } from '../../../host/within';
import { isMiddlewareClass } from '../../application/intercept-middleware';
import { isFromPackage } from '../from-package';
import type { Mount } from '../routes/mounts';
import { textOf } from '../source-text';
import { recordingConsumer } from './recording-consumer';
import { PATIENCE_MS, StandIns } from './stand-ins';

/** What one module's `configure()` has done. */
export interface Configured {
  readonly module: ModuleNode;
  /** Each class, and whether it is certain to be applied, whatever the module's fields hold. */
  readonly applied: ReadonlyMap<unknown, boolean>;
  readonly mounts: readonly Mount[];
  /** Why it may do more in a real start, and whether it is a package's code, which the user cannot change. */
  readonly incomplete?: { readonly reason: string; readonly isOfPackage: boolean };
}

export async function runConfigure(module: ModuleNode): Promise<Configured> {
  const standIns = new StandIns();
  const applied = new Map<unknown, boolean>();
  const mounts: Mount[] = [];
  const consumer = recordingConsumer((given) => {
    const { isCertain } = standIns;
    return (routes, excluded) => {
      if (given.length > 0 && !standIns.areIn([routes, excluded]))
        mounts.push({ module: moduleName(module), routes, excluded, isCertain: standIns.isCertain });
      for (const it of given)
        if (!standIns.isUnknown(it) && isMiddlewareClass(it)) applied.set(it, applied.get(it) || isCertain);
    };
  });
  const reason = await whyIncomplete(module, consumer, standIns);
  if (!reason) return { module, applied, mounts };
  const isOfPackage = Boolean(standIns.isReadByPackage) || isFromPackage(module.type);
  const judged = mounts.filter(({ isCertain }) => isCertain || !isOfPackage);
  return { module, applied, mounts: judged, incomplete: { reason, isOfPackage } };
}

/** Calls the method, if the module has one. */
async function whyIncomplete({ type }: ModuleNode, consumer: object, standIns: StandIns): Promise<string | undefined> {
  const prototype = (type.prototype ?? {}) as Fields;
  if (typeof prototype.configure !== 'function')
    return /\bconfigure\s*=[^=]/.test(textOf(type)) ? 'is set by the constructor' : undefined;
  try {
    const result = (standIns.self(prototype) as { configure: AnyFunction }).configure(consumer);
    if (isThenable(result))
      await within(PATIENCE_MS, Promise.resolve(result), () => {
        throw new Error(`still waiting after ${PATIENCE_MS} ms`);
      });
  } catch (error) {
    return `did not get to its end on a module that is not constructed (${messageOf(error)})`;
  }
  return standIns.isCertain ? undefined : `reads ${listOf(standIns.reads, String)}, which only a constructor sets`;
}
