import type { Engine } from '../../container/engine';
import type { ModuleNode } from '../../graph/plan/module';
import { run } from '../../graph/steps';
import { getOrMake } from '../../host/get-or-make';
import { type Methods, wrap } from '../../host/patching';
import { Inject } from '../../metadata/decorators/decorators';
import { labelOf } from '../../errors/names';
import { type AnyFunction, type Fields, hasClassSyntax, isClass } from '../../host/predicates';
import type { NestContext, NestModule } from '../installed/internals';
import type { Mirror } from '../handover/mirror';

interface MiddlewareModule {
  loadConfiguration: (container: unknown, module: NestModule, key: string) => Promise<void>;
}

/** Middleware is known only once `configure()` runs. This hands it a consumer that applies overrides and mocks. */
export function interceptMiddleware(app: NestContext, engine: Engine, mirror: Mirror): void {
  wrap(app.middlewareModule as MiddlewareModule, 'loadConfiguration', async (original, [container, module, key]) => {
    const { instance } = module;
    const node = mirror.nodes.get(key);
    if (!node || typeof instance.configure !== 'function') return original(container, module, key);

    const chosen = new Map<unknown, unknown>();
    const choose = (middleware: unknown): unknown =>
      getOrMake(chosen, middleware, () => prepare(engine, node, middleware));
    const configure = (consumer: Methods): unknown => {
      wrap(consumer, 'apply', (apply, middleware) => apply(...middleware.flat().map(choose)));
      return (instance.configure as AnyFunction)(consumer);
    };
    await original(container, Object.create(module, { instance: { value: { configure } } }) as NestModule, key);
    await run(engine.scheduler.build([engine.plan.bindings()]));
    mirror.update();
  });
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
