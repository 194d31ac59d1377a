// Generates whole applications, runs them, and records what a user could see. It takes its packages as arguments, so
// that it runs on any release of Nest, under a test runner or without one.
import fc from 'fast-check';

const HOOKS = [
  'onModuleInit',
  'onApplicationBootstrap',
  'onModuleDestroy',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
];
const [DEFAULT, TRANSIENT, REQUEST] = [0, 1, 2];

const rarely = (odds) => fc.nat(odds).map((n) => n === odds);
const sometimes = (arbitrary) => fc.array(arbitrary, { maxLength: 1 });
/** `pick` chooses among what the module can see. */
const needs = fc.array(fc.record({ pick: fc.nat(20), optional: rarely(5), forward: rarely(7), property: rarely(6) }), {
  maxLength: 2,
});
const scope = fc.constantFrom(DEFAULT, DEFAULT, DEFAULT, DEFAULT, DEFAULT, TRANSIENT, REQUEST);
const provider = fc.record({
  kind: fc.constantFrom('class', 'class', 'class', 'class', 'value', 'factory', 'async', 'alias'),
  needs,
  scope,
  durable: rarely(2),
  throws: fc.nat(40).map((n) => ({ 39: 'always', 40: 'once' })[n]),
  partner: rarely(9),
});
const enhancer = fc.record({ kind: fc.constantFrom('guard', 'interceptor'), needs, scope });
const feature = fc.record({
  providers: fc.array(provider, { maxLength: 4 }),
  imports: fc.array(fc.nat(4), { maxLength: 3 }),
  form: fc.constantFrom('static', 'static', 'dynamic', 'promised'),
  global: rarely(4),
  middleware: sometimes(fc.record({ needs, isClass: fc.boolean() })),
  controllers: sometimes(fc.record({ needs, enhancers: sometimes(enhancer) })),
  globalEnhancers: fc.oneof(fc.constant([]), sometimes(enhancer)),
});

export const application = fc.record({
  modules: fc.array(feature, { minLength: 1, maxLength: 5 }),
  lazy: fc.oneof(fc.constant([]), sometimes(fc.record({ module: feature, when: fc.constantFrom('before', 'after') }))),
  tenants: rarely(2),
});

class HookEvent {
  constructor(
    readonly instance,
    readonly text,
  ) {}
}

/** As the table of differences says, Nest also calls hooks on spare instances of a transient, which nothing holds. */
function withoutSpares(events, transients, used) {
  const held = new Set(used);
  for (const event of events)
    if (event instanceof HookEvent && !transients.has(event.instance.label)) held.add(event.instance);
  for (const { args = [], p0, p1 } of held as Set<any>)
    for (const part of [...args, p0, p1]) if (part?.label) held.add(part);
  return events.flatMap((event) =>
    event instanceof HookEvent ? (held.has(event.instance) ? [event.text] : []) : [event],
  );
}

/** Fresh classes for one run. They write what happens to them into `events`. */
function declare({ common, core }, spec, events) {
  const serials = new Map();
  const transients = new Set();

  /** Who got which instance. */
  const shape = (value, above: unknown[] = []) => {
    if (value?.headers) return `request ${value.headers.n}`;
    if (value?.label === undefined) return value ?? null;
    if (!serials.has(value)) serials.set(value, serials.size);
    const name = `${value.label}#${serials.get(value)}`;
    if (above.includes(value)) return name;
    return {
      [name]: value.args
        ? [...value.args, value.p0, value.p1].map((it) => shape(it, [...above, value]))
        : 'unconstructed',
    };
  };
  const hooksOf = (label) =>
    Object.fromEntries(
      HOOKS.map((hook) => [
        hook,
        async function (this: any) {
          events.push(new HookEvent(this, `${hook} ${label}`));
          await null;
          events.push(new HookEvent(this, `end of ${hook} ${label}`));
        },
      ]),
    );
  const construct = (label, throws) => {
    let calls = 0;
    return () => {
      calls++;
      if (throws === 'always' || (throws === 'once' && calls === 1)) throw new Error(`${label} threw`);
    };
  };
  const classOf = (label, chosen, methods = {}, throws?) => {
    const run = construct(label, throws);
    const type: any = {
      [label]: class {
        args;
        constructor(...args) {
          run();
          this.args = args;
        }
      },
    }[label];
    Object.assign(type.prototype, { label }, hooksOf(label), methods);
    const parameters = chosen.filter(({ property }) => !property);
    Reflect.defineMetadata(
      'design:paramtypes',
      parameters.map(() => Object),
      type,
    );
    for (const need of chosen) {
      const place = need.property
        ? [type.prototype, `p${chosen.indexOf(need)}`]
        : [type, undefined, parameters.indexOf(need)];
      common.Inject(need.forward ? common.forwardRef(() => need.token) : need.token)(...place);
      if (need.optional) common.Optional()(...place);
    }
    return type;
  };
  const injectable = (options, ...rest: Parameters<typeof classOf>) => {
    if (options.scope === TRANSIENT) transients.add(rest[0]);
    const type = classOf(...rest);
    common.Injectable(options)(type);
    return type;
  };
  const noting = (label, method, then) => ({
    [method](this: any, ...args) {
      events.push([label, shape(this)]);
      return then(...args);
    },
  });

  const routes: string[] = [];
  const everywhere: string[] = [];
  function moduleOf(it, name, imported) {
    const visible = [core.REQUEST, ...everywhere, ...imported.flatMap(({ exports }) => exports)];
    // REQUEST comes first, and is chosen only by the highest pick, or nearly everything would be request-scoped.
    const choose = (list) =>
      list
        .filter(({ pick }) => pick === 20 || visible.length > 1)
        .map((need) => ({ ...need, token: visible[need.pick === 20 ? 0 : 1 + (need.pick % (visible.length - 1))] }));
    const providers: any[] = [];
    const exports = it.providers.map(({ kind, needs, scope, durable, partner, ...rest }, index) => {
      // Which consumer of a transient is served first is up to timing.
      const throws = scope === TRANSIENT && rest.throws ? 'always' : rest.throws;
      const provide = `${name}.${index}`;
      const chosen = choose(needs);
      const options = { scope, durable: scope === REQUEST && durable };
      const run = construct(provide, throws);
      if (scope === TRANSIENT) transients.add(provide);

      const make = (...args) => {
        run();
        return { label: provide, args, ...hooksOf(provide) };
      };
      const inject = chosen.map(({ token, optional }) => ({ token, optional }));
      if (kind === 'class' && partner && scope !== TRANSIENT) {
        const back = [{ token: provide, forward: true }];
        providers.push({ provide: `${provide}.partner`, useClass: injectable({}, `${provide}.partner`, back) });
        chosen.push({ token: `${provide}.partner`, forward: true });
      }
      if (kind === 'class') providers.push({ provide, useClass: injectable(options, provide, chosen, {}, throws) });
      else if (kind === 'factory') providers.push({ provide, ...options, inject, useFactory: make });
      else if (kind === 'async')
        providers.push({ provide, ...options, inject, useFactory: async (...args) => make(...args) });
      else if (kind === 'alias' && chosen.length > 0) providers.push({ provide, useExisting: chosen[0].token });
      else providers.push({ provide, useValue: { label: provide, args: [], ...hooksOf(provide) } });
      visible.push(provide);
      return provide;
    });
    const enhancerOf = ({ kind, needs, scope }, label) =>
      injectable(
        { scope },
        label,
        choose(needs),
        kind === 'guard'
          ? noting(label, 'canActivate', () => true)
          : noting(label, 'intercept', (_, next) => next.handle()),
      );
    for (const global of it.globalEnhancers) {
      providers.push({
        provide: global.kind === 'guard' ? core.APP_GUARD : core.APP_INTERCEPTOR,
        useClass: enhancerOf(global, `${name}.global`),
      });
    }
    const controllers = it.controllers.map(({ needs, enhancers }) => {
      const type = classOf(`${name}.controller`, choose(needs), {
        run(this: any) {
          return shape(this);
        },
      });
      common.Get()(type.prototype, 'run', Object.getOwnPropertyDescriptor(type.prototype, 'run'));
      common.Controller(name)(type);
      for (const own of enhancers)
        (own.kind === 'guard' ? common.UseGuards : common.UseInterceptors)(enhancerOf(own, `${name}.enhancer`))(type);
      routes.push(name);
      return type;
    });
    const middleware = it.middleware.map(({ needs, isClass }) => {
      const methods = noting(`${name}.middleware`, 'use', (_request, _response, next) => next());
      return isClass
        ? injectable({}, `${name}.middleware`, choose(needs), methods)
        : (...args) => methods.use.call({ label: 'function' }, ...args);
    });
    const type = classOf(name, [], {
      configure: (consumer) => middleware.forEach((one) => consumer.apply(one).forRoutes(...routes)),
    });
    const metadata = { providers, controllers, exports, imports: imported.map(({ entry }) => entry) };
    common.Module(it.form === 'static' ? metadata : {})(type);
    if (it.global) {
      common.Global()(type);
      everywhere.push(...exports);
    }
    const dynamic = { module: type, ...metadata };
    return { exports, entry: { static: type, dynamic, promised: Promise.resolve(dynamic) }[it.form] };
  }

  const made: any[] = [];
  const importsOf = ({ imports }) => [
    ...new Set(made.length > 0 ? imports.map((index) => made[index % made.length]) : []),
  ];
  for (const [index, it] of spec.modules.entries()) made.push(moduleOf(it, `M${index}`, importsOf(it)));
  const served = [...routes];
  const lazy = spec.lazy.map(({ module, when }) => ({ when, ...moduleOf({ ...module, middleware: [] }, 'Lazy', []) }));
  return {
    imports: made.map(({ entry }) => entry).reverse(),
    lazy,
    routes: served,
    shape,
    seen: () => withoutSpares(events, transients, serials.keys()),
  };
}

/** Each tenant has a durable tree of its own. */
function tenantStrategy({ core }) {
  const trees = new Map();
  return {
    attach(contextId, { headers: { tenant } }) {
      if (!trees.has(tenant)) trees.set(tenant, core.ContextIdFactory.create());
      return { resolve: ({ isTreeDurable }) => (isTreeDurable ? trees.get(tenant) : contextId), payload: { tenant } };
    },
  };
}

/**
 * Nest 12 orders a module's hooks by depth of dependency, which near a forwardRef depends on timing, as the table of
 * differences says. So there the hooks of one module and one phase are sorted.
 */
function comparable(events, spec, major) {
  if (major < 12 || !/"(forward|partner)":true/.test(JSON.stringify(spec))) return events;
  const groupOf = (event) => (typeof event === 'string' ? event.replace(/^end of |\..*/g, '') : event);
  const groups: any[][] = [];
  for (const event of events) {
    if (groups.length === 0 || groupOf(groups.at(-1)![0]) !== groupOf(event)) groups.push([]);
    groups.at(-1)!.push(event);
  }
  return groups.flatMap((group) => group.sort());
}

/**
 * Whether Nest has lost one of the races in the table of differences: it has taken a class for a singleton before it
 * knew all of its dependencies, or a scoped class with a forwardRef or a transient property depends on who asked first.
 */
function lostRace({ container }, version) {
  const tables = [...container.getModules().values()].flatMap((it) => [
    it.providers,
    it.controllers,
    it.injectables,
    it.middlewares,
  ]);
  const wrappers = new Set<any>(tables.flatMap((table) => [...table.values()]));
  for (const wrapper of wrappers) {
    const properties = wrapper.getPropertiesMetadata()?.map((it) => it.wrapper) ?? [];
    const below = [
      ...(wrapper.getCtorMetadata() ?? []),
      ...properties,
      ...(wrapper.getEnhancersMetadata() ?? []),
    ].filter(Boolean);
    if (wrapper.isDependencyTreeStatic() && below.some((it) => !it.isDependencyTreeStatic())) return true;
    const isEarly =
      (wrapper.isTransient && wrapper.forwardRef) ||
      properties.some((it) => it.forwardRef && !it.isDependencyTreeStatic());
    if (isEarly && !/^(11\.[2-9]|12\.[2-9])/.test(version)) return true;
    if (
      wrapper.isTransient &&
      properties.some((it) => it.isTransient) &&
      /^(11\.(1\.2\d|[2-9])|12\.[01]\.)/.test(version)
    )
      return true;
    for (const it of below) wrappers.add(it);
  }
  return false;
}

/** Runs one application on both. `expected` is `undefined` where Nest's own result is a matter of timing. */
export async function runOnBoth(packages, spec) {
  let isRace = false;
  const expected = await eventsOf(
    packages,
    packages.nest,
    spec,
    (module) => (isRace = lostRace(module, packages.version)),
  );
  return isRace ? {} : { expected, actual: await eventsOf(packages, packages.nestbox, spec) };
}

/** Starts the application, sends three requests to each route, and closes it. Gives all that happened, in order. */
async function eventsOf(packages, Test, spec, inspect = (_module) => {}) {
  const events: unknown[] = [];
  const { imports, lazy, routes, shape, seen } = declare(packages, spec, events);
  const { ContextIdFactory, LazyModuleLoader } = packages.core;
  ContextIdFactory.apply(spec.tenants ? tenantStrategy(packages) : undefined);
  const quiet = { log() {}, warn() {}, error() {} };
  const module = await Test.createTestingModule({ imports })
    .setLogger(quiet)
    .compile()
    .catch(() => undefined);
  if (!module) return ['refused'];

  const app = module.createNestApplication();
  const load = async (moment) => {
    for (const { entry, exports } of lazy.filter(({ when }) => when === moment)) {
      const reference = await module.get(LazyModuleLoader).load(() => entry);
      events.push(
        exports.map((token) =>
          reference.introspect(token).scope === DEFAULT ? shape(reference.get(token)) : 'scoped',
        ),
      );
    }
  };
  try {
    await load('before');
    await app.listen(0, '127.0.0.1');
    await load('after');
    const { port } = app.getHttpServer().address();
    for (const route of routes) {
      for (const [n, tenant] of ['a', 'a', 'b'].entries()) {
        const reply = await fetch(`http://127.0.0.1:${port}/${route}`, {
          headers: { n: String(n), tenant },
          signal: AbortSignal.timeout(2000),
        });
        events.push([route, reply.status, JSON.parse(await reply.text())]);
      }
    }
  } catch (error) {
    return [(error as Error).name === 'TimeoutError' ? 'hangs' : 'refused'];
  } finally {
    app.getHttpServer().closeAllConnections();
    // After a failed lazy load, closing overflows the stack of Nest 10.
    await app.close().catch(() => app.getHttpServer().close());
    ContextIdFactory.apply(undefined);
    inspect(module);
  }
  return comparable(seen(), spec, parseInt(packages.version));
}
