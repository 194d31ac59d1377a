import { once } from 'node:events';
import { Catch, Injectable, UseFilters, UseGuards, UseInterceptors } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { WsAdapter } from '@nestjs/platform-ws';
import { MessageBody, SubscribeMessage, WebSocketGateway, WebSocketServer } from '@nestjs/websockets';
import WebSocket from 'ws';
import { ClosedGuard, SuffixInterceptor, SuffixPipe } from './enhancers';
import { LOOPBACK, allow, closeLater, nestbox, onBoth, serve } from './support';

@Catch()
class ReplyFilter {
  constructor(private readonly lead: string) {}

  catch(error, host) {
    host
      .switchToWs()
      .getClient()
      .send(JSON.stringify(`${this.lead}: ${error.message}`));
  }
}

@Injectable()
class Greeter {
  greet(name: string) {
    return `hello ${name}`;
  }
}

@WebSocketGateway()
@UseFilters(new ReplyFilter('refused'))
class ChatGateway {
  @WebSocketServer()
  server: any;
  connections = 0;

  constructor(private readonly greeter: Greeter) {}

  handleConnection() {
    this.connections++;
  }

  @SubscribeMessage('greet')
  greet(@MessageBody() name: string) {
    return this.greeter.greet(name);
  }

  @SubscribeMessage('by class')
  @UseGuards(ClosedGuard)
  byClass() {
    return 'admitted';
  }

  @SubscribeMessage('by instance')
  @UseGuards(new ClosedGuard())
  byInstance() {
    return 'admitted';
  }

  @SubscribeMessage('decorate')
  @UseInterceptors(new SuffixInterceptor('intercepted'))
  decorate(@MessageBody(new SuffixPipe('piped')) text: string) {
    return text;
  }
}

const chat = (Test, providers: unknown[] = [Greeter]) =>
  Test.createTestingModule({ providers: [ChatGateway, ...providers] });

async function connect(builder) {
  const { module, app } = await serve(builder, (app) => app.useWebSocketAdapter(new WsAdapter(app)));
  const socket = closeLater(new WebSocket(`ws://${LOOPBACK}:${app.getHttpServer().address().port}`));
  await once(socket, 'open');
  const send = async (event: string, data = 'Ada') => {
    socket.send(JSON.stringify({ event, data }));
    return JSON.parse(String(await once(socket, 'message').then(([reply]) => reply)));
  };
  return { module, send };
}

onBoth('a WebSocket gateway', (Test) => {
  it('answers from the instance that get() returns, which has the server', async () => {
    const { module, send } = await connect(chat(Test));

    expect(await send('greet')).toBe('hello Ada');
    expect([module.get(ChatGateway).connections, module.get(ChatGateway).server.clients.size]).toEqual([1, 1]);
  });

  it('runs pipes, interceptors, guards and filters', async () => {
    const { send } = await connect(chat(Test));

    expect(await send('decorate')).toBe('Ada piped intercepted');
    expect(await send('by class')).toBe('refused: Forbidden resource');
    expect(await send('by instance')).toBe('refused: Forbidden resource');
  });

  it('takes overrides of a provider and a guard', async () => {
    const builder = chat(Test).overrideGuard(ClosedGuard).useValue(allow);
    const { send } = await connect(builder.overrideProvider(Greeter).useValue({ greet: () => 'double' }));

    expect([await send('greet'), await send('by class')]).toEqual(['double', 'admitted']);
  });
});

describe('a WebSocket gateway with what nestbox adds', () => {
  it('overrides a guard, a pipe and an interceptor that are given as instances', async () => {
    const builder = chat(nestbox);
    builder.overrideGuard(ClosedGuard).useValue(allow);
    builder.overridePipe(SuffixPipe).useValue(new SuffixPipe('p'));
    builder.overrideInterceptor(SuffixInterceptor).useValue(new SuffixInterceptor('i'));
    const { send } = await connect(builder);

    expect([await send('by instance'), await send('decorate')]).toEqual(['admitted', 'Ada p i']);
  });

  it('overrides a filter that is given as an instance', async () => {
    const { send } = await connect(chat(nestbox).overrideFilter(ReplyFilter).useValue(new ReplyFilter('f')));

    expect(await send('by class')).toBe('f: Forbidden resource');
  });

  it('overrides a guard that is both global and named by the gateway', async () => {
    const builder = chat(nestbox, [Greeter, { provide: APP_GUARD, useClass: ClosedGuard }]);
    const { send } = await connect(builder.overrideGuard(ClosedGuard).useValue(allow));

    expect([await send('greet'), await send('by class')]).toEqual(['hello Ada', 'admitted']);
  });

  it('answers from a spied gateway', async () => {
    const { module, send } = await connect(chat(nestbox).overrideProvider(ChatGateway).useSpy());

    expect([await send('greet'), await send('by class')]).toEqual(['hello Ada', 'refused: Forbidden resource']);
    expect(module.get(ChatGateway).greet).toHaveBeenCalledWith('Ada');
  });

  it('answers from default doubles', async () => {
    const { module, send } = await connect(chat(nestbox, []).useMocker());
    module.getMock(Greeter).greet.mockReturnValue('double');

    expect(await send('greet')).toBe('double');
  });
});
