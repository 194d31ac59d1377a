// What a partial's double is, prints as and equals, under each runner.
import { inspect } from 'node:util';
import { partial as typed } from 'nestbox';

export function partialCases({ Test, describe, it, expect, mocks }) {
  const mocked = async (partial, unstubbed?, token = 'T') => {
    const useValue = token === 'CatModel' ? class {} : null;
    const builder = Test.createTestingModule({ providers: [{ provide: token, useValue }] }, { unstubbed });
    return (await builder.overrideProvider(token).useMock(partial).compile()).getMock(token);
  };

  it('partial() gives its argument', () => {
    const value = { id: 1 };
    expect(typed(value)).toBe(value);
  });

  describe('data in a partial', () => {
    it.each([
      ['settings with a function', () => ({ host: 'h', retry: { delay: (n) => n * 2 } })],
      ['a request', () => ({ headers: {}, res: { setHeader() {} } })],
      ['settings with a client', () => ({ port: 1, hooks: { before: { run() {} } } })],
      ['a list of functions', () => ({ steps: [() => {}] })],
      ['an empty object', () => ({})],
    ])('stays the very object: %s', async (_, make) => {
      const [data, deeper] = [make(), make()];
      const double = await mocked({ data, service: { run() {}, deeper } });
      expect([double.data === data, double.service.deeper === deeper, double.data.user]).toEqual([
        true,
        true,
        undefined,
      ]);
    });

    it('gains no members where it groups a client, which does', async () => {
      const { db } = await mocked({ db: { limits: {}, client: { user: { count() {} } } } });
      expect([db.other, mocks.isMockFunction(db.client.post.count)]).toEqual([undefined, true]);
    });

    it("lets the spec's own mock in it answer by arguments", async () => {
      const { db } = await mocked({ db: { name: 'main', user: { count: mocks.fn() } } });
      db.user.count.calledWith('admins').mockReturnValue(2);
      expect([db.user.count('admins'), db.user.count.getMockName()]).toEqual([2, 'T.db.user.count']);
    });
  });

  const make = () => ({ name: 'x', find() {}, retry: { max: 3, delay() {} }, client: { user: { count() {} } } });

  // Vitest 3 takes no inline snapshot inside each().
  for (const unstubbed of ['mock', 'undefined', 'throw'])
    for (const token of ['T', 'CatModel'])
      it(`a partial's double prints as what it was given, for the token ${token} under ${unstubbed}`, async () => {
        const partial = make();
        const double = await mocked(partial, unstubbed, token);
        expect(JSON.stringify([double])).toBe(JSON.stringify([partial]));
        // Node 26 writes Proxy(…) around any proxy.
        const shown = (value) => inspect(value, { depth: 5 }).replace(/Proxy\(|[()\s]/g, '');
        expect(shown(double)).toBe(shown(partial));
        expect(Object.keys(double)).toEqual(Object.keys(partial));
        expect(double).toMatchInlineSnapshot(`
        {
          "client": {
            "user": {
              "count": [Function],
            },
          },
          "find": [Function],
          "name": "x",
          "retry": {
            "delay": [Function],
            "max": 3,
          },
        }
      `);
      });

  describe.each(['mock', 'undefined', 'throw'])("a partial's double under %s", (unstubbed) => {
    it.each(['T', 'CatModel'])('equals what it was given and nothing else, for the token %s', async (token) => {
      const partial = make();
      const double = await mocked(partial, unstubbed, token);
      expect(double).toEqual(partial);
      expect({ given: partial }).toStrictEqual({ given: double });
      expect({ ...double.retry }).toEqual(partial.retry);
      for (const other of [{}, { ...partial, name: 'y' }, make(), await mocked({ ...partial, name: 'y' }, unstubbed)])
        expect(double).not.toEqual(other);
      double.retry.max = 4;
      expect(double).not.toEqual(partial);
      expect(JSON.stringify(double.retry)).toBe('{"max":4}');
    });

    it('prints an instance with its fields, and takes a stub for toJSON', async () => {
      const double = await mocked(
        new (class Fake {
          size = 2;
        })(),
        unstubbed,
      );
      expect(JSON.stringify(double)).toBe('{"size":2}');
      double.toJSON.mockReturnValue('stubbed');
      expect(JSON.stringify(double)).toBe('"stubbed"');
    });
  });

  it("a model's partial has its other statics, and instances that are doubles", async () => {
    const Cat = await mocked({ count: () => 2 }, 'throw', 'CatModel');
    Cat.prototype.save.mockReturnValue('saved');
    mocks.spyOn(Cat, 'find').mockReturnValue('found');
    Cat.exists = mocks.fn();
    Cat.exists.calledWith(1).mockReturnValue(true);
    expect([new Cat({ id: 1 }).save(), Cat.find(), Cat.count(), Cat.exists(1)]).toEqual(['saved', 'found', 2, true]);
    expect(Cat).toHaveBeenCalledWith({ id: 1 });
    expect(() => Cat.call()).toThrow('CatModel.call() was called');
  });

  describe("a partial's getter", () => {
    const withGetter = (get) => mocked(Object.defineProperty({}, 'client', { get, enumerable: true }));

    it('gives one double for as long as it gives one client', async () => {
      const client = { url: 'u', send() {} };
      const double = await withGetter(() => client);
      double.client.send('x');
      expect(double.client.send).toHaveBeenCalledWith('x');
    });

    it('gives each client that it builds, although they print alike', async () => {
      let tenant = 'a';
      const clientOf = (own) => ({ name: () => own });
      const double = await withGetter(() => clientOf(tenant));
      const first = double.client.name();
      tenant = 'b';
      expect([first, double.client.name()]).toEqual(['a', 'b']);
    });

    it('follows the spec to another client, or to other data in one', async () => {
      let [current, user] = [{ send: mocks.fn() }, 'ada'];
      const [swapped, rebuilt] = [await withGetter(() => current), await withGetter(() => ({ user, send() {} }))];
      expect([swapped.client.send === current.send, rebuilt.client.user]).toEqual([true, 'ada']);
      [current, user] = [{ send: mocks.fn() }, 'bob'];
      expect([swapped.client.send === current.send, rebuilt.client.user]).toEqual([true, 'bob']);
    });

    it('is read once for each read of data', async () => {
      const queue = [{ id: 1 }, { id: 1 }, { id: 2 }];
      const double = await withGetter(() => queue.shift());
      expect([double.client, double.client, double.client]).toEqual([{ id: 1 }, { id: 1 }, { id: 2 }]);
    });
  });
}
