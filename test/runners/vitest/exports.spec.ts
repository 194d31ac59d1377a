import { promisify } from 'node:util';
import { WatchedExports } from '../../../src/runners/vitest/worker/exports';

function watched<T extends object>(exports: T, name?: string) {
  const watcher = new WatchedExports();
  watcher.watch(exports, name);
  return { exports: exports as any, watcher, restore: () => watcher.restore(jest.isMockFunction) };
}

it("takes a spec's mocks out of a dependency, and leaves the state of its objects", () => {
  const get = () => 'real';
  const { exports, restore } = watched({ get, pool: { size: 0 } });
  Object.assign(exports, { get: jest.fn(), post: jest.fn() });
  exports.pool.size++;

  expect(restore()).toBeUndefined();
  expect(exports).toEqual({ get, pool: { size: 1 } });
});

it.each<[string, (exports: any) => unknown]>([
  ['get', (exports) => (exports.get = promisify(() => {}))],
  ['get', (exports) => delete exports.get],
  ['added', (exports) => (exports.added = promisify(() => {}))],
  ['limit', (exports) => (exports.limit = 2)],
  ['send', (exports) => (exports.Client.prototype.send = new Proxy(() => {}, {}))],
])('names %s when it cannot tell whose change that is', (name, change) => {
  const { exports, restore } = watched({
    get() {},
    limit: 1,
    Client: class {
      send() {}
    },
  });
  change(exports);
  expect(restore()).toBe(name);
});

it("keeps what another dependency changes as it loads, unless that is on top of a spec's change", () => {
  const { exports, watcher, restore } = watched({ get() {}, post() {} });
  const plugin = () => 'plugin';
  const load = (name: string) => {
    const end = watcher.exempt();
    exports[name] = plugin;
    end();
  };
  load('get');
  expect([restore(), exports.get]).toEqual([undefined, plugin]);
  exports.post = jest.fn();
  load('post');
  expect(restore()).toBe('post');
});

it.each([
  ['zod', undefined],
  ['another', 'check'],
])('keeps a method that a class has gained only if it is one of zod: %s', (name, changed) => {
  const { exports, restore } = watched({ Schema: class {} }, name);
  exports.Schema.prototype.check = () => true;
  expect(restore()).toBe(changed);
});

it('reads a getter only to put back what its setter was given', () => {
  let zone = 'utc';
  const get = jest.fn(() => zone);
  const Settings = Object.defineProperty(class {}, 'zone', { get, set: (value) => (zone = value), configurable: true });
  const { exports, restore } = watched({ Settings });
  expect([restore(), get.mock.calls]).toEqual([undefined, []]);
  exports.Settings.zone = 'cet';
  exports.Settings.zone = 'est';
  expect([restore(), zone]).toEqual([undefined, 'utc']);
});
