import { APP_GUARD, Controller, Test } from 'nestbox';
import { failure, moduleOf, service, value } from '../../support';

const connect = jest.fn(() => {
  throw new Error('connected');
});
const Clock = service('Clock');
const Greeter = service('Greeter', [Clock]);
const Users = service('Users', ['db']);
const Database = moduleOf('Database', { providers: [{ provide: 'db', useFactory: connect }], exports: ['db'] });
const Greetings = moduleOf('Greetings', { providers: [Greeter, Clock] });
const App = moduleOf('App', { imports: [Database, Greetings], providers: [Users, service('Broken', ['absent'])] });
const app = () => Test.createTestingModule({ imports: [App] });

it('builds what is named and what that needs, whatever is wrong elsewhere', async () => {
  const module = await app().only(Greeter).compile();
  await module.init();
  expect(module.get(Greeter).args[0]).toBe(module.get(Clock));
  expect(connect).not.toHaveBeenCalled();
});

it('says why the rest is absent', async () => {
  const module = await app().only(Greeter).compile();
  for (const ask of [() => module.get(Users), () => module.resolve(Users), () => module.getWithin(App, 'db')]) {
    expect(await failure(ask)).toMatchObject({ code: 'SKIPPED_PROVIDER', message: expect.stringContaining('only(…)') });
  }
});

it('stops at an override, adds up over calls, and takes a module', async () => {
  const module = await app().only(Users).only(Greetings).overrideProvider('db').useValue('fake').compile();
  expect([module.get(Users).args, module.get(Greeter)]).toEqual([['fake'], expect.any(Greeter)]);
});

it('refuses a token that no module declares', async () => {
  await expect(app().only('Greeter').compile()).rejects.toThrow('Did you mean that token?');
});

it('keeps the global guards of a controller', async () => {
  @Controller()
  class Routes {
    index() {}
  }
  const providers = [value(APP_GUARD, { canActivate: () => false })];
  const module = await Test.createTestingModule({ controllers: [Routes], providers })
    .only(Routes)
    .compile();
  expect((await module.invoke(Routes, 'index')).status).toBe(403);
});

it('keeps a module class that closes what was built, but not one that would build more', async () => {
  const closed: string[] = [];
  const closing = (name, needs, metadata) => {
    const type = moduleOf(name, metadata);
    Reflect.defineMetadata('design:paramtypes', needs, type);
    type.prototype.onApplicationShutdown = () => closed.push(name);
    return type;
  };
  const imports = [
    closing('Free', [Clock], { providers: [Clock] }),
    closing('Costly', ['db'], { imports: [Database], providers: [value('x', 1)] }),
  ];
  await (await Test.createTestingModule({ imports }).only(Clock, 'x').compile()).close();
  expect(closed).toEqual(['Free']);
});
