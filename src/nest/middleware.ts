import type { Engine } from '../container/engine';
import { bind } from '../graph/binding';
import { linkLate } from '../graph/extend';
import type { ModuleNode } from '../graph/model';
import { run } from '../graph/steps';
import { Inject } from '../metadata/decorators';
import { type AnyFunction, type Fields, hasClassSyntax, isClass, labelOf } from '../metadata/values';
import type { NestContext, NestModule } from './internals';
import type { Mirror } from './mirror';

interface MiddlewareModule {
  loadConfiguration: (container: unknown, module: NestModule, key: string) => Promise<void>;
}

interface Consumer {
  apply: (...middleware: unknown[]) => unknown;
}

/** Middleware is known only once `configure()` runs. This hands it a consumer that applies overrides and mocks. */
export function interceptMiddleware(app: NestContext, engine: Engine, mirror: Mirror): void {
  const loader = app.middlewareModule as MiddlewareModule;
  const original = loader.loadConfiguration.bind(loader);
  loader.loadConfiguration = async (container, module, key): Promise<void> => {
    const { instance } = module;
    const node = mirror.nodes.get(key);
    if (!node || typeof instance.configure !== 'function') return original(container, module, key);

    const chosen = new Map<unknown, unknown>();
    const choose = (middleware: unknown): unknown => {
      if (!chosen.has(middleware)) chosen.set(middleware, prepare(node, middleware));
      return chosen.get(middleware);
    };
    const configure = (consumer: Consumer): unknown => {
      const apply = consumer.apply.bind(consumer);
      consumer.apply = (...middleware): unknown => apply(...middleware.flat().map(choose));
      return (instance.configure as AnyFunction)(consumer);
    };
    await original(container, Object.create(module, { instance: { value: { configure } } }) as NestModule, key);
    await run(engine.instances.build(engine.plan.bindings().filter(({ status }) => status === 'linked')));
    mirror.update();
  };
}

function prepare(module: ModuleNode, middleware: unknown): unknown {
  const override = module.plan.settings.overrides.middleware(middleware);
  const isMiddlewareClass =
    isClass(middleware) && (hasClassSyntax(middleware) || 'use' in (middleware.prototype ?? {}));
  if (!override) {
    // Nest builds it. Linking it first makes the mocks that it needs.
    if (isMiddlewareClass) linkLate(bind(module, middleware, 'provider', middleware));
    return middleware;
  }
  const token = Symbol(labelOf(middleware));
  const binding = bind(module, token, 'provider', isMiddlewareClass ? middleware : { useValue: middleware }, override);
  module.plan.add(linkLate(binding));

  class Delegate {
    constructor(private readonly target: AnyFunction | Fields) {}
    use(...args: unknown[]): unknown {
      return typeof this.target === 'function' ? this.target(...args) : (this.target.use as AnyFunction)(...args);
    }
  }
  Inject(token)(Delegate, undefined, 0);
  return Object.defineProperty(Delegate, 'name', { value: labelOf(middleware) });
}
