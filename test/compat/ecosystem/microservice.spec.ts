import { Catch, Controller, Inject, Scope, UseFilters, UseGuards, UseInterceptors } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { CONTEXT, ClientProxyFactory, ClientsModule, MessagePattern, Payload, Transport } from '@nestjs/microservices';
import { firstValueFrom, of } from 'rxjs';
import { ClosedGuard, SuffixInterceptor, SuffixPipe } from './enhancers';
import { LOOPBACK, allow, close, closeLater, compile, nestbox, onBoth, serve } from './support';

@Catch()
class ApologyFilter {
  catch() {
    return of('sorry');
  }
}

@Controller()
class EchoController {
  readonly hooks: string[] = [];

  onModuleInit() {
    this.hooks.push('init');
  }

  onModuleDestroy() {
    this.hooks.push('destroy');
  }

  @MessagePattern('echo')
  echo(@Payload() text: string) {
    return text;
  }

  @MessagePattern('by class')
  @UseGuards(ClosedGuard)
  byClass() {
    return 'admitted';
  }

  @MessagePattern('by instance')
  @UseGuards(new ClosedGuard())
  byInstance() {
    return 'admitted';
  }

  @MessagePattern('decorate')
  @UseInterceptors(new SuffixInterceptor('intercepted'))
  decorate(@Payload(new SuffixPipe('piped')) text: string) {
    return text;
  }

  @MessagePattern('fail')
  @UseFilters(new ApologyFilter())
  fail() {
    throw new Error('broken');
  }
}

@Controller({ scope: Scope.REQUEST })
class ScopedController {
  constructor(@Inject(CONTEXT) private readonly context: any) {}

  @MessagePattern('scoped')
  data() {
    return this.context.data;
  }
}

const tcp = (port = 0) => ({ transport: Transport.TCP, options: { host: LOOPBACK, port } }) as any;
const portOf = (microservice) => microservice.unwrap().address().port;
const echo = (Test, providers: unknown[] = []) =>
  Test.createTestingModule({ controllers: [EchoController, ScopedController], providers });

async function listen(builder) {
  const microservice = closeLater((await builder.compile()).createNestMicroservice(tcp()));
  await microservice.listen();
  return microservice;
}

/** Sends a message, and gives the reply or else the error's message. */
function senderTo(microservice) {
  const client = closeLater(ClientProxyFactory.create(tcp(portOf(microservice))));
  return (pattern: string, data = 'text') => firstValueFrom(client.send(pattern, data)).catch(({ message }) => message);
}

const start = async (builder) => senderTo(await listen(builder));

onBoth('a TCP microservice', (Test) => {
  it('answers through pipes, interceptors and filters', async () => {
    const send = await start(echo(Test));

    expect([await send('decorate'), await send('fail')]).toEqual(['text piped intercepted', 'sorry']);
  });

  it('runs guards', async () => {
    const send = await start(echo(Test));

    expect([await send('by class'), await send('by instance')]).toEqual(['Forbidden resource', 'Forbidden resource']);
  });

  it('runs a global guard', async () => {
    const send = await start(echo(Test, [{ provide: APP_GUARD, useClass: ClosedGuard }]));

    expect(await send('echo')).toBe('Forbidden resource');
  });

  it('takes an override of a guard', async () => {
    const send = await start(echo(Test).overrideGuard(ClosedGuard).useValue(allow));

    expect(await send('by class')).toBe('admitted');
  });

  it('builds a request-scoped controller for each message', async () => {
    const send = await start(echo(Test));

    expect([await send('scoped', 'a'), await send('scoped', 'b')]).toEqual(['a', 'b']);
  });

  it('runs hooks and stops listening on close', async () => {
    const microservice = await listen(echo(Test));
    const [server, { hooks }] = [microservice.unwrap(), microservice.get(EchoController)];
    await close(microservice);

    expect([server.listening, hooks]).toEqual([false, ['init', 'destroy']]);
  });

  it('answers as part of a hybrid application', async () => {
    const { app } = await serve(echo(Test), (app) => {
      app.connectMicroservice(tcp());
      return app.startAllMicroservices();
    });

    expect(await senderTo(app.getMicroservices()[0])('echo')).toBe('text');
    expect(app.get(EchoController).hooks).toEqual(['init']);
  });

  it('is reached by a client from ClientsModule', async () => {
    const port = portOf(await listen(echo(Test)));
    const imports = [ClientsModule.registerAsync([{ name: 'echo', useFactory: async () => tcp(port) }])];
    const client = (await compile(Test.createTestingModule({ imports }))).get('echo');

    expect(await firstValueFrom(client.send('echo', 'text'))).toBe('text');
  });
});

describe('a TCP microservice with what nestbox adds', () => {
  it('overrides each kind of enhancer that is given as an instance', async () => {
    const builder = echo(nestbox);
    builder.overrideGuard(ClosedGuard).useValue(allow);
    builder.overridePipe(SuffixPipe).useValue(new SuffixPipe('p'));
    builder.overrideInterceptor(SuffixInterceptor).useValue(new SuffixInterceptor('i'));
    builder.overrideFilter(ApologyFilter).useValue({ catch: () => of('f') });
    const send = await start(builder);

    expect(await Promise.all([send('by instance'), send('decorate'), send('fail')])).toEqual([
      'admitted',
      'text p i',
      'f',
    ]);
  });

  it('overrides a global guard', async () => {
    const builder = echo(nestbox, [{ provide: APP_GUARD, useClass: ClosedGuard }]);
    const send = await start(builder.overrideGuard(ClosedGuard).useValue(allow));

    expect(await send('echo')).toBe('text');
  });

  it('stops listening when its module is closed', async () => {
    const module = await compile(echo(nestbox));
    const microservice = module.createNestMicroservice(tcp());
    await microservice.listen();
    await close(module);

    expect(microservice.unwrap().listening).toBe(false);
  });
});
