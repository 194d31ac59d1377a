// settle() and the methods of providers, with no library between them.
import { EventEmitter } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { scheduler } from 'node:timers/promises';
import { Controller, Get, Injectable, Scope, SetMetadata } from '@nestjs/common';
import request from 'supertest';
import { init, nestbox, tracked } from './support';

@Injectable()
class Mailer {
  readonly sent: string[] = [];
  #prefix = '';

  @SetMetadata('kind', 'mail')
  async send(text: string) {
    await scheduler.wait(20);
    if (text === 'bad') throw new Error('No ink');
    this.sent.push(this.#prefix + text);
  }

  readonly post = async (text: string) => {
    await scheduler.wait(20);
    this.sent.push(text);
  };
}

@Injectable()
class Orders {
  constructor(readonly mailer: Mailer) {}
  place(use: (mailer: Mailer) => unknown) {
    void use(this.mailer);
  }
}

const shop = () => tracked({ providers: [Orders, Mailer] });

it.each([
  ['a method', (mailer) => mailer.send('a')],
  ['a field that is a function', (mailer) => mailer.post('a')],
  ['a call that follows another', (mailer) => mailer.send('').then(() => mailer.sent.pop() || mailer.send('a'))],
])('waits for %s that nothing awaits', async (_, use) => {
  const module = await shop();
  module.get(Orders).place(use);
  await module.settle();

  expect(module.get(Mailer).sent).toEqual(['a']);
});

it('rejects with the error of a call that nothing has looked at', async () => {
  const module = await shop();
  module.get(Orders).place((mailer) => mailer.send('bad'));

  await expect(module.settle()).rejects.toThrow('Mailer.send: No ink');
});

it.each([
  ['catch()', (mailer) => mailer.send('bad').catch(() => {})],
  ['Promise.allSettled()', (mailer) => Promise.allSettled([mailer.send('bad')])],
  [
    'an await that comes late',
    async (mailer) => {
      const sending = mailer.send('bad');
      await mailer.send('a');
      try {
        await sending;
      } catch {
        mailer.sent.push('handled');
      }
    },
  ],
])('takes an error that is handled by %s for no failure', async (_, use) => {
  const module = await shop();
  module.get(Orders).place(use);

  await expect(module.settle()).resolves.toBeUndefined();
});

it.each([
  ['a double', (by) => by.useMock({ send: () => scheduler.wait(20).then(() => Promise.reject(new Error('No ink'))) })],
  ['a spy', (by) => by.useSpy()],
])('follows %s', async (_, use) => {
  const builder = nestbox.createTestingModule({ providers: [Orders, Mailer] }).trackBackgroundWork();
  const module = await init(use(builder.overrideProvider(Mailer)));
  module.get(Orders).place((mailer) => mailer.send('bad').catch(() => {}));
  await module.settle();
  module.get(Orders).place((mailer) => mailer.send('bad'));

  await expect(module.settle()).rejects.toThrow('Mailer.send: No ink');
});

it.each(['useFactory', 'useValue'])('follows what %s gives, and leaves it as it was', async (use) => {
  const mailer = new Mailer();
  const { post } = mailer;
  const module = await tracked({ providers: [{ provide: Mailer, [use]: use === 'useValue' ? mailer : () => mailer }] });
  void mailer.send('a');
  await module.settle();
  await module.close();

  expect([mailer.sent, Object.getPrototypeOf(mailer) === Mailer.prototype, mailer.post === post]).toEqual([
    ['a'],
    true,
    true,
  ]);
});

it('follows a request-scoped instance that Nest has built for a request', async () => {
  const sent: string[] = [];
  @Controller({ scope: Scope.REQUEST })
  class Routes {
    @Get() index() {
      void this.note();
    }
    async note() {
      await scheduler.wait(50);
      sent.push('note');
    }
  }
  const module = await tracked({ controllers: [Routes] });
  await request((await module.createNestApplication().init()).getHttpServer())
    .get('/')
    .expect(200);
  await module.settle();

  expect(sent).toEqual(['note']);
});

it("follows the listeners of Node's own emitter", async () => {
  const module = await tracked({ providers: [{ provide: 'bus', useFactory: () => new EventEmitter() }] });
  const heard: string[] = [];
  module.get('bus').once('rang', () => scheduler.wait(20).then(() => heard.push('rang')));
  module.get('bus').emit('rang');
  await module.settle();

  expect([heard, module.get('bus').listenerCount('rang')]).toEqual([['rang'], 0]);
});

it('keeps the class, the metadata and a spy on the class', async () => {
  const mailer = (await shop()).get(Mailer);
  const { send } = Mailer.prototype;
  Mailer.prototype.send = (() => 'spied') as any;
  try {
    expect([mailer.constructor, mailer.send.name, Reflect.getMetadata('kind', mailer.send), mailer.send()]).toEqual([
      Mailer,
      'send',
      'mail',
      'spied',
    ]);
  } finally {
    Mailer.prototype.send = send;
  }
});

it('never starts a query that runs only once it is awaited', async () => {
  let runs = 0;
  class Repository {
    find() {
      return { then: () => runs++ };
    }
  }
  const module = await tracked({ providers: [Repository] });
  module.get(Repository).find();
  await module.settle();

  expect(runs).toBe(0);
});

describe('a loop', () => {
  @Injectable()
  class Poller {
    isStopped = false;
    timer?: NodeJS.Timeout;
    constructor(readonly mailer: Mailer) {}
    async loop() {
      while (!this.isStopped) await this.mailer.send('poll');
    }
    onModuleDestroy() {
      this.isStopped = true;
      clearInterval(this.timer);
    }
  }
  const starting = (begin) => {
    @Injectable()
    class Started extends Poller {
      onModuleInit() {
        begin(this);
      }
    }
    return nestbox.createTestingModule({ providers: [Started, Mailer] }).trackBackgroundWork();
  };

  it.each([
    ['a method', (poller) => poller.loop()],
    ['a function', (poller) => Poller.prototype.loop.call(poller)],
    ['an interval', (poller) => (poller.timer = setInterval(() => poller.mailer.send('poll'), 2))],
  ])('that a start hook began as %s is not waited for, and other calls are', async (_, begin) => {
    const module = await init(starting(begin));
    await scheduler.wait(30);
    void module.get(Mailer).send('a');
    await module.settle();

    expect(module.get(Mailer).sent).toContain('a');
  });

  it('is reported if it throws', async () => {
    const module = await init(starting((poller) => poller.mailer.send('bad')));
    await scheduler.wait(40);

    await expect(module.settle()).rejects.toThrow('No ink');
  });

  it('is not taken for one where a message arrives on a connection that a start hook opened', async () => {
    const server = createServer((socket) => socket.end('a'));
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    let arrive;
    const arrived = new Promise((resolve) => (arrive = resolve));
    const consume = ({ mailer }) =>
      connect((server.address() as AddressInfo).port, '127.0.0.1').on('data', (text) => {
        void mailer.send(String(text));
        arrive();
      });
    const module = await init(starting(consume));
    await arrived;
    await module.settle().finally(() => server.close());

    expect(module.get(Mailer).sent).toEqual(['a']);
  });
});
