// Nest 12's own CSRF protection, security headers and cookies: invoke() must answer as the application does.
import * as common from '@nestjs/common';
import { Processor, WorkerHost } from '@nestjs/bullmq';
import { HttpAdapterHost } from '@nestjs/core';
import { Test as NestTest } from '@nestjs/testing';
import { CapturingLogger } from 'nestbox';
import request from 'supertest';
import { LOOPBACK, closeLater, compile, nestbox } from './support';

const { Controller, Post, Res } = common;
const { SignedCookies } = common as any;
const cookies = { secret: 'a secret that is long enough for Nest to accept' };

@Controller('orders')
class Orders {
  constructor(private readonly host: HttpAdapterHost) {}
  @Post() place() {
    return 'placed';
  }
  @Post('hook') hook() {
    return 'heard';
  }
  @Post('sign') sign(@Res({ passthrough: true }) response) {
    (this.host.httpAdapter as any).setCookie(response, 'user', 'ada', { signed: true });
  }
  @Post('me') me(@(SignedCookies?.('user') ?? common.Body()) user) {
    return { user };
  }
}

function secure(app) {
  app.setGlobalPrefix('api');
  app.useSecurityHeaders();
  app.enableCsrfProtection({ trustedOrigins: ['https://friend.example'], exclude: ['orders/hook'] });
}

const create = (options?) => nestbox.createTestingModule({ controllers: [Orders] }, options);
// Jest cannot load Nest 12's Fastify before Node 24.
const platforms = 'VITEST' in process.env ? ['express', 'fastify'] : ['express'];

(SignedCookies ? describe : describe.skip).each(platforms)('invoke() on %s', (platform) => {
  async function serveReal() {
    const adapter = platform === 'fastify' ? [new (await import('@nestjs/platform-fastify')).FastifyAdapter()] : [];
    const module: any = await NestTest.createTestingModule({ controllers: [Orders] }).compile();
    const app = closeLater(module.createNestApplication(...adapter, { cookies }));
    secure(app);
    await app.listen(0, LOOPBACK);
    return request(app.getHttpServer());
  }

  it('refuses the cross-origin requests that the application refuses, with its headers', async () => {
    const [http, module] = [await serveReal(), await compile(create({ platform }).configureApp(secure))];
    const statuses: number[] = [];
    for (const [method, path, headers] of [
      ['place', '', {}],
      ['place', '', { 'Sec-Fetch-Site': 'cross-site' }],
      ['place', '', { origin: 'https://other.example' }],
      ['place', '', { origin: 'https://friend.example' }],
      ['hook', '/hook', { origin: 'https://other.example' }],
    ] as const) {
      const [real, reply] = [
        await http.post(`/api/orders${path}`).set(headers),
        await module.invoke(Orders, method, { headers }),
      ];
      expect([reply.status, reply.body]).toEqual([real.status, real.status === 403 ? real.body : real.text]);
      expect(real.headers).toMatchObject(reply.headers);
      expect(reply.headers['x-content-type-options']).toBe('nosniff');
      expect(reply.trace.length).toBe(real.status === 403 ? 0 : 1);
      statuses.push(reply.status);
    }
    expect(statuses).toEqual([201, 403, 403, 201, 201]);
  });

  it('signs and reads cookies with the secret that it is given', async () => {
    const [http, module] = [await serveReal(), await compile(create({ platform, cookies }))];
    const [signed] = (await http.post('/api/orders/sign')).headers['set-cookie'];
    expect([(await module.invoke(Orders, 'sign')).headers['set-cookie']].flat()).toEqual([signed]);
    const read = async (cookie) => (await module.invoke(Orders, 'me', { headers: { cookie } })).body;
    expect([await read(signed.split(';')[0]), await read('user=ada')]).toEqual([{ user: 'ada' }, {}]);
  });

  it('refuses a signed cookie without a secret', async () => {
    const module = await compile(create({ platform }).setLogger(new CapturingLogger()));
    for (const method of ['sign', 'me'])
      await expect(module.invoke(Orders, method)).rejects.toMatchObject({ code: 'NEEDS_APPLICATION' });
  });
});

(SignedCookies ? describe : describe.skip)('on Nest 12', () => {
  it("a module's applications get its cookie secret, and invoke() gets theirs", async () => {
    const app = await closeLater((await create({ cookies }).compile()).createNestApplication()).init();
    const [signed] = (await request(app.getHttpServer()).post('/orders/sign').expect(201)).headers['set-cookie'];
    const module = await compile(create());
    module.createNestApplication({ cookies });
    expect((await module.invoke(Orders, 'me', { headers: { cookie: signed.split(';')[0] } })).body.user).toBe('ada');
  });

  it('invoke() without a platform refuses the protections', async () => {
    const module = await compile(create({ platform: 'none' }).configureApp((app) => app.enableCsrfProtection()));
    await expect(module.invoke(Orders, 'place')).rejects.toMatchObject({ code: 'NEEDS_APPLICATION' });
  });
});

(SignedCookies ? it.skip : it)('an older Nest refuses the option `cookies`', async () => {
  await expect((await compile(create({ cookies }))).invoke(Orders, 'place')).rejects.toThrow('is for Nest 12');
});

it('invoke() says to call a queue processor directly', async () => {
  @Processor('mail')
  class Mail extends WorkerHost {
    async process() {}
  }
  const module = await compile(nestbox.createTestingModule({ providers: [Mail] }));
  await expect(module.invoke(Mail, 'process')).rejects.toThrow(
    'Fix: call it directly, as in module.get(Mail).process(…).',
  );
});
