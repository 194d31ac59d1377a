// `invoke` runs no middleware. This finds what a request would have passed, and serves only a warning, so paths are
// compared roughly.
import type { Engine } from '../../container/engine';
import { moduleName } from '../../graph/plan/module';
import { ignore } from '../../host/ignore';
import { within } from '../../host/within';
import { labelOf } from '../../errors/names';
import { METHOD } from '../../metadata/keys';
import { type AnyFunction, isObject } from '../../host/predicates';
import { read } from '../../metadata/read/reflect';
import { ANSWER_MS, type Call } from '../../pipeline/call';
import { routeOf } from '../../pipeline/request';
import { recordingConsumer } from '../application/recording-consumer';

/** One `apply(…).exclude(…).forRoutes(…)`. */
export interface Applied {
  readonly names: readonly string[];
  readonly routes: readonly unknown[];
  readonly excluded: readonly unknown[];
}

/** Nest's `RequestMethod.ALL`. */
const ALL = 5;

/** Runs each module's `configure()` on a consumer that only takes notes. */
export async function appliedMiddleware({ instances }: Engine, httpAdapter: unknown): Promise<Applied[]> {
  const applied: Applied[] = [];
  for (const { binding, value } of instances.lasting) {
    if (binding.role !== 'module' || !isObject(value) || typeof value.configure !== 'function') continue;
    const consumer = recordingConsumer((middleware) => {
      const names = middleware.map((it) => `${labelOf(it)} of ${moduleName(binding.module)}`);
      return (routes, excluded) => applied.push({ names, routes, excluded });
    });
    Object.assign(consumer, { httpAdapter, getHttpAdapter: () => httpAdapter });
    const configure = async (): Promise<unknown> => await (value.configure as AnyFunction)(consumer);
    await within(ANSWER_MS, configure().catch(ignore), ignore);
  }
  return applied;
}

export function middlewareFor({ type, handler }: Call, applied: readonly Applied[]): string[] {
  const steps = routeOf(type, handler).split('/').filter(Boolean);
  const fits = (route: unknown, isWhole: boolean): boolean => {
    if (typeof route === 'function') return route === type;
    const { path, method = ALL } = isObject(route) ? route : { path: route };
    if (method !== ALL && method !== read(METHOD, handler)) return false;
    const wanted = String(path).split('/').filter(Boolean);
    const wildcard = wanted.findIndex((step) => step.includes('*'));
    const fixed = wildcard < 0 ? wanted : wanted.slice(0, wildcard);
    if (fixed.length > steps.length || (wildcard < 0 && isWhole && fixed.length < steps.length)) return false;
    return fixed.every((step, index) => step.startsWith(':') || step.replace(/\{$/, '') === steps[index]);
  };
  // A path with a method stands for that path alone, and any other for all below it too.
  const takes = (route: unknown): boolean => fits(route, isObject(route) && (route.method ?? ALL) !== ALL);
  return applied
    .filter(({ routes, excluded }) => routes.some(takes) && !excluded.some((route) => fits(route, true)))
    .flatMap(({ names }) => names);
}
