import type { AnyFunction } from '../../metadata/predicates';
import type { Handover } from '../handover/handover';
import type { Config, NestContext } from '../installed/internals';

/** Keeps a copy of the config as the router finds it. A prefix or a guard that is added later reaches no route. */
export function keepRoutedConfig(app: NestContext, handover: Handover, config: Config): void {
  handover.routedConfig = undefined;
  const registerRouter = (app.registerRouter as AnyFunction).bind(app);
  app.registerRouter = (): unknown => {
    const lists = Object.entries<unknown>(config).map(([key, it]) => [key, Array.isArray(it) ? it.slice() : it]);
    handover.routedConfig = Object.setPrototypeOf(Object.fromEntries(lists), config) as Config;
    return registerRouter();
  };
}
