import { Controller, Get, Param, Req, VersioningType } from '@nestjs/common';
import { Transport } from '@nestjs/microservices';
import { CapturingLogger, Test, TestBed } from 'nestbox';
import request from 'supertest';
import { service } from '../../support';

class Closed {
  canActivate() {
    return false;
  }
}
const marking = (mark) => ({ transform: (text) => `${text}${mark}` });

@Controller('words')
class Words {
  @Get(':word') find(@Param('word') word: string, @Req() { url }: any) {
    return { word, url };
  }
  helper() {
    return 'helped';
  }
}

const words = (setup?) => {
  const builder = Test.createTestingModule({ controllers: [Words] });
  return setup ? builder.configureApp(setup) : builder;
};
const input = { params: { word: 'a' } };

async function viaApp(module, path) {
  const app = await module.createNestApplication().init();
  return request(app.getHttpServer()).get(path);
}

describe('configureApp', () => {
  it('holds in invoke() and in each application, once', async () => {
    const module = await words(async (app) => {
      await new Promise(setImmediate);
      app.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI, defaultVersion: '2' });
      app.useGlobalPipes(marking('!'));
    }).compile();
    const expected = { word: 'a!', url: '/api/v2/words/a' };

    expect((await module.invoke(Words, 'find', input)).body).toEqual(expected);
    expect((await viaApp(module, expected.url)).body).toEqual(expected);
    expect((await viaApp(module, expected.url)).body).toEqual(expected);
    expect((await module.invoke(Words, 'find', input)).body).toEqual(expected);
    await module.close();
  });

  it('runs in the order given, before what the spec adds', async () => {
    const builder = words((app) => app.useGlobalPipes(marking('1')));
    const module = await builder.configureApp((app) => app.useGlobalPipes(marking('2'))).compile();
    const app = await module.createNestApplication().useGlobalPipes(marking('3')).init();

    expect((await request(app.getHttpServer()).get('/words/a')).body.word).toBe('a123');
    await app.close();
  });

  it('runs on a microservice', async () => {
    const setup = jest.fn();
    const module = await words(setup).compile();
    await module.createNestMicroservice({ transport: Transport.TCP }).init();

    expect(setup).toHaveBeenCalledTimes(1);
    await module.close();
  });

  it('lets an override reach its guard, with no warning', async () => {
    const builder = words((app) => app.useGlobalGuards(new Closed()));
    expect((await (await builder.compile()).invoke(Words, 'find', input)).status).toBe(403);

    const module = await builder.overrideGuard(Closed).useMock().compile();
    module.getMock(Closed).canActivate.mockReturnValueOnce(false);
    expect((await module.invoke(Words, 'find', input)).status).toBe(403);
    expect((await module.invoke(Words, 'find', input)).status).toBe(200);
    expect((await viaApp(module, '/words/a')).status).toBe(200);
    expect([module.getMock(Closed).canActivate.mock.calls.length, module.warnings]).toEqual([3, []]);
    await module.close();
  });

  it('warns of an override that it does not use either', async () => {
    const module = await words(() => {})
      .overrideGuard(Closed)
      .useMock()
      .compile();
    await module.invoke(Words, 'find', input);
    expect(module.warnings.map(({ code }) => code)).toEqual(['UNUSED_OVERRIDE']);
  });

  it('gives its error to init() and to invoke()', async () => {
    const module = await words(() => Promise.reject(new Error('no certificate'))).compile();
    await expect(module.createNestApplication().init()).rejects.toThrow('no certificate');
    await expect(module.invoke(Words, 'find')).rejects.toThrow('no certificate');
    await module.close();
  });

  it("takes back what it did to the process for invoke(), and starts no provider's hook", async () => {
    const before = process.listenerCount('SIGTERM');
    const onModuleInit = jest.fn();
    const module = await Test.createTestingModule({
      controllers: [Words],
      providers: [{ provide: 'started', useValue: { onModuleInit } }],
    })
      .configureApp((app) => app.enableShutdownHooks().get('started'))
      .compile();
    await module.invoke(Words, 'find', input);
    expect(process.listenerCount('SIGTERM')).toBe(before + 1);
    await module.close();
    expect([process.listenerCount('SIGTERM'), onModuleInit.mock.calls]).toEqual([before, []]);
  });

  it('refuses what is no function', () => {
    expect(() => words('main.ts')).toThrow('configureApp()');
  });
});

describe('a mistaken invoke()', () => {
  it('of a method that is no handler runs it, and warns', async () => {
    const module = await words().compile();
    expect((await module.invoke(Words, 'helper')).body).toBe('helped');
    expect(module.warnings).toMatchObject([{ code: 'NOT_A_HANDLER', message: expect.stringContaining('are: find.') }]);
  });

  it("with another transport's input is refused", async () => {
    await expect((await words().compile()).invoke(Words, 'find', { data: 1 })).rejects.toThrow(
      'Words.find is a route, and its input has data.\nFix: pass { params, query, body, headers }.',
    );
  });

  it("that meets an unstubbed call under 'throw' rejects, and is no reply of 500", async () => {
    const builder = Test.createTestingModule({ controllers: [Words] }, { unstubbed: 'throw' }).setLogger(
      new CapturingLogger(),
    );
    const module = await builder
      .overrideProvider(Words)
      .wrap(() => ({ find: () => store.read() }))
      .compile();
    const store = TestBed.create(service('Reader', ['store']), { unstubbed: 'throw' })
      .compile()
      .unitRef.get('store');
    await expect(module.invoke(Words, 'find')).rejects.toMatchObject({ code: 'UNSTUBBED_CALL' });
  });

  it('after close() is refused', async () => {
    const module = await words().compile();
    await module.close();
    await expect(module.invoke(Words, 'find')).rejects.toMatchObject({ code: 'CONTAINER_CLOSED' });
  });
});
