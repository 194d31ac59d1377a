import * as Nest from '@nestjs/common';
import { APP_GUARD, APP_INTERCEPTOR, APP_PIPE, APP_FILTER, NestFactory, RouterModule } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import fc from 'fast-check';
import request from 'supertest';
import { major, moduleOf, nestbox, service } from './support';

const { RequestMethod, Scope, VERSION_NEUTRAL, VersioningType } = Nest;
const VERBS = ['Get', 'Post', 'Delete'];
const KINDS = {
  guards: { use: Nest.UseGuards, token: APP_GUARD, add: 'useGlobalGuards' },
  interceptors: { use: Nest.UseInterceptors, token: APP_INTERCEPTOR, add: 'useGlobalInterceptors' },
  pipes: { use: Nest.UsePipes, token: APP_PIPE, add: 'useGlobalPipes' },
};

const maybe = (...values) => fc.constantFrom<any>(undefined, ...values);
const list = (item, maxLength, minLength = 0) => fc.array<any>(item, { minLength, maxLength });
const enhancers = (...forms) =>
  list(fc.record({ kind: fc.constantFrom(...Object.keys(KINDS)), form: fc.constantFrom(...forms) }), 4);
const local = enhancers('class', 'instance', 'scoped');
const version = maybe('2', ['1', '3'], VERSION_NEUTRAL);
const handler = fc.record({ verb: fc.constantFrom(...VERBS), shape: fc.nat(3), version, local });
const controller = fc.record({
  shape: fc.nat(2),
  version,
  local,
  inherits: fc.boolean(),
  handlers: list(handler, 2, 1),
});
const application = fc.record({
  features: list(
    fc.record({
      mount: maybe('admin', '/a/b/'),
      controllers: list(controller, 2, 1),
      provided: enhancers('class', 'instance', 'scoped', 'alias'),
    }),
    3,
    1,
  ),
  added: enhancers('instance'),
  prefix: maybe('api', '/api/x/'),
  exclude: maybe(['c0/h0'], [{ path: 'c0/h0/:id', method: RequestMethod.GET }]),
  versioning: maybe({}, { defaultVersion: '1' }, { prefix: 'rev', defaultVersion: ['1', VERSION_NEUTRAL] }),
});

/** An application whose enhancers and handlers note in `ran` that they ran. */
function build({ features, added, prefix, exclude, versioning }) {
  const ran: any[] = [];
  const enhancer = ({ kind, form }) => {
    const type = service(kind, [], form === 'scoped' ? { scope: Scope.REQUEST } : {});
    const note = (result) => {
      ran.push([kind, type]);
      return result;
    };
    Object.assign(type.prototype, {
      canActivate: () => note(true),
      intercept: (_, next) => note(next.handle()),
      transform: note,
    });
    return form === 'instance' ? new type() : type;
  };
  const uses = (all) => all.map((it) => KINDS[it.kind].use(enhancer(it)));
  const providerOf = (it) => {
    const [provide, made] = [KINDS[it.kind].token, enhancer(it)];
    if (it.form === 'alias') return [made, { provide, useExisting: made }];
    const scope = it.form === 'scoped' ? Scope.REQUEST : undefined;
    return it.form === 'instance' ? { provide, useValue: made } : { provide, useClass: made, scope };
  };
  let count = 0;
  const controllerOf = ({ shape, version, local, inherits, handlers }) => {
    const name = `c${count++}`;
    const base = service(name);
    const type = inherits ? class extends base {} : base;
    for (const [index, it] of handlers.entries()) {
      const key = `h${index}`;
      base.prototype[key] = () => {
        ran.push(['handler', type, key]);
      };
      const path = [key, `/${key}/:id`, [key, `${key}-too`], `${key}/`][it.shape];
      const decorators = [Nest[it.verb](path), ...uses(it.local), ...(it.version ? [Nest.Version(it.version)] : [])];
      for (const on of decorators) on(base.prototype, key, Object.getOwnPropertyDescriptor(base.prototype, key));
      Nest.Query()(base.prototype, key, 0);
    }
    for (const on of uses(local)) on(base);
    Nest.Controller({ path: [name, `/${name}/`, [name, `${name}-too`]][shape], version })(type);
    return type;
  };
  const modules = features.map(({ controllers, provided }, index) =>
    moduleOf(`M${index}`, { controllers: controllers.map(controllerOf), providers: provided.flatMap(providerOf) }),
  );
  const children = features.flatMap(({ mount }, index) => (mount ? { path: mount, module: modules[index] } : []));
  const root = moduleOf('Root', { imports: [...modules, RouterModule.register([{ path: 'in', children }])] });
  const instances = added.map(enhancer);
  const setUp = (app) => {
    if (prefix) app.setGlobalPrefix(prefix, { exclude });
    if (versioning) app.enableVersioning({ type: VersioningType.URI, ...versioning });
    added.forEach(({ kind }, index) => app[KINDS[kind].add](instances[index]));
  };
  return { root, setUp, ran };
}

/** Starts the application with NestFactory, and notes each route that its adapter is given. */
async function start(root, setUp) {
  const adapter = new ExpressAdapter();
  const registered: string[] = [];
  for (const verb of VERBS.map((it) => it.toLowerCase())) {
    const register = adapter[verb].bind(adapter);
    adapter[verb] = (path, ...rest) => {
      registered.push(`${verb.toUpperCase()} ${path}`);
      return register(path, ...rest);
    };
  }
  const app = await NestFactory.create(root, adapter, { logger: false, abortOnError: false });
  setUp(app);
  await app.listen(0, '127.0.0.1');
  return { app, registered };
}

describe(`routes() on Nest ${major}`, () => {
  it('lists the routes that a real application registers, each with the enhancers that a request meets', async () => {
    const agrees = async (shape) => {
      const { root, setUp, ran } = build(shape);
      const builder = nestbox.createTestingModule({ imports: [root] }).configureApp(setUp);
      const [checked, compiled] = [await builder.check(), await builder.compile()];
      const routes = await checked.routes();
      expect(await compiled.routes()).toEqual(routes);
      await Promise.all([checked.close(), compiled.close()]);
      const { app, registered } = await start(root, setUp);
      try {
        expect(routes.map(({ method, path }) => `${method} ${path}`)).toEqual(registered);
        for (const route of routes) {
          await request(app.getHttpServer())[route.method.toLowerCase()](route.path.replace(':id', '7'));
          const listed = Object.keys(KINDS).flatMap((kind) => route[kind].map((type) => [kind, type]));
          expect(ran.splice(0)).toEqual([...listed, ['handler', route.controller, route.handler]]);
        }
      } finally {
        await app.close();
      }
    };
    const numRuns = Number(process.env.ROUTES ?? 20);
    await fc.assert(fc.asyncProperty(application, agrees), { seed: 7, numRuns, endOnFailure: true });
  }, 600_000);

  it('lists filters in the order in which they are tried', async () => {
    const errors = [0, 1, 2, 3].map(() => class extends Error {});
    // Each catches one error more than the one before it, so error n is answered by filter n only in this order.
    const filters = errors.map((_, index) => {
      const type = service(`Filter${index}`);
      type.prototype.catch = (_error, host) => host.switchToHttp().getResponse().json(index);
      Nest.Catch(...errors.slice(0, index + 1))(type);
      return type;
    });
    @Nest.Controller()
    @Nest.UseFilters(filters[1])
    class Failing {
      @Nest.Get(':index')
      @Nest.UseFilters(filters[0])
      fail(@Nest.Param('index') index) {
        throw new errors[index]();
      }
    }
    const providers = [{ provide: APP_FILTER, useClass: filters[3] }];
    const root = moduleOf('Root', { controllers: [Failing], providers });
    const setUp = (app) => app.useGlobalFilters(new filters[2]());
    const module = await nestbox
      .createTestingModule({ imports: [root] })
      .configureApp(setUp)
      .check();
    expect((await module.routes())[0].filters).toEqual(filters);
    const { app } = await start(root, setUp);
    try {
      for (const index of errors.keys()) await request(app.getHttpServer()).get(`/${index}`).expect(`${index}`);
    } finally {
      await app.close();
    }
  });
});
