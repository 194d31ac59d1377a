import type { Engine } from '../../container/engine';
import type { ModuleNode } from '../../graph/plan/module';
import { run } from '../../graph/steps';
import { Inject } from '../../metadata/decorators/decorators';
import { labelOf } from '../../metadata/errors/names';
import { type AnyFunction, type Fields, hasClassSyntax, isClass } from '../../metadata/predicates';
import type { NestContext, NestModule } from '../installed/internals';
import type { Mirror } from '../handover/mirror';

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
      if (!chosen.has(middleware)) chosen.set(middleware, prepare(engine, node, middleware));
      return chosen.get(middleware);
    };
    const configure = (consumer: Consumer): unknown => {
      const apply = consumer.apply.bind(consumer);
      consumer.apply = (...middleware): unknown => apply(...middleware.flat().map(choose));
      return (instance.configure as AnyFunction)(consumer);
    };
    await original(container, Object.create(module, { instance: { value: { configure } } }) as NestModule, key);
    await run(engine.scheduler.build([engine.plan.bindings()]));
    mirror.update();
  };
}

export function isMiddlewareClass(middleware: unknown): boolean {
  return isClass(middleware) && (hasClassSyntax(middleware) || 'use' in (middleware.prototype ?? {}));
}

function prepare(engine: Engine, module: ModuleNode, middleware: unknown): unknown {
  const override = engine.plan.settings.overrides.middleware(middleware);
  if (!override) {
    // Nest builds it. Linking it first makes the mocks that it needs.
    if (isMiddlewareClass(middleware))
      engine.bind({ module, token: middleware, role: 'provider', original: middleware });
    return middleware;
  }
  const token = Symbol(labelOf(middleware));
  engine.add({
    module,
    token,
    role: 'provider',
    original: isMiddlewareClass(middleware) ? middleware : { useValue: middleware },
    override,
  });

  class Delegate {
    constructor(private readonly target: AnyFunction | Fields) {}
    use(...args: unknown[]): unknown {
      return typeof this.target === 'function' ? this.target(...args) : (this.target.use as AnyFunction)(...args);
    }
  }
  Inject(token)(Delegate, undefined, 0);
  return Object.defineProperty(Delegate, 'name', { value: labelOf(middleware) });
}
