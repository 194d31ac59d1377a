import { Render, Res, Sse } from '@nestjs/common';
import {
  APP_GUARD,
  Body,
  Catch,
  Controller,
  Headers,
  HttpException,
  Inject,
  Param,
  Query,
  REQUEST,
  Req,
  Test,
  UseFilters,
  UseGuards,
  UseInterceptors,
  UsePipes,
  createParamDecorator,
} from 'nestbox';
import { failure, tick } from '../support';

const compile = (...controllers) => Test.createTestingModule({ controllers }).compile();

class Double {
  transform(given) {
    return given * 2;
  }
}
class SignedIn {
  canActivate(context) {
    return 'user' in context.switchToHttp().getRequest();
  }
}
@Catch(RangeError)
class Ranges {
  catch(error, host) {
    host.switchToHttp().getResponse().status(416).json({ why: error.message });
  }
}
const User = createParamDecorator((field: string, context) => context.switchToHttp().getRequest().user[field]);

@Controller('sums')
@UseGuards(SignedIn)
@UseFilters(Ranges)
class Sums {
  add(@Param('a', Double) a, @Query('b') b, @Body() body, @Headers('X-C') c, @User('name') name, @Req() { url }) {
    if (a > 10) throw new RangeError('too big');
    if (a < 0) throw new HttpException('negative', 400);
    return { sum: a + b + body.d + c, name, url };
  }
}

describe("with nestbox's own decorators", () => {
  const input = (a) => ({
    params: { a },
    query: { b: 1 },
    body: { d: 1 },
    headers: { 'x-C': 1 },
    user: { name: 'Ada' },
  });

  it('runs the whole pipeline', async () => {
    expect(await (await compile(Sums)).invoke(Sums, 'add', input(2))).toEqual({
      status: 200,
      body: { sum: 7, name: 'Ada', url: '/sums?b=1' },
      headers: {},
      error: undefined,
      trace: [
        { kind: 'guard', name: 'SignedIn' },
        { kind: 'pipe', name: 'Double' },
        { kind: 'handler', name: 'add' },
      ],
    });
  });

  it('turns exceptions into replies, and keeps them', async () => {
    const module = await compile(Sums);
    expect(await module.invoke(Sums, 'add', input(6))).toMatchObject({
      status: 416,
      body: { why: 'too big' },
      error: new RangeError('too big'),
    });
    expect(await module.invoke(Sums, 'add', input(-1))).toMatchObject({
      status: 400,
      body: { statusCode: 400, message: 'negative' },
    });
    expect(await module.invoke(Sums, 'add')).toMatchObject({
      status: 403,
      body: { message: 'Forbidden resource' },
      error: expect.any(HttpException),
    });
  });
});

it('shares no request state between calls that overlap', async () => {
  @Controller()
  class Echo {
    constructor(@Inject(REQUEST) private readonly request) {}
    async echo(@Body() body) {
      body.visits.push(this.request.user);
      await tick();
      return [this.request.user, body.visits];
    }
  }
  const module = await compile(Echo);
  const body = { visits: [] };
  const replies = await Promise.all(['a', 'b'].map((user) => module.invoke(Echo, 'echo', { user, body })));
  expect(replies.map((reply) => reply.body)).toEqual([
    ['a', ['a']],
    ['b', ['b']],
  ]);
});

it('spies on an inline instance without changing it', async () => {
  const pipe = new Double();
  @Controller()
  class Inline {
    @UsePipes(pipe)
    find(@Param('n') n) {
      return { n };
    }
  }
  const wrapper = jest.fn((real) => ({ transform: (n) => real.transform(n) + 1 }));
  const module = await Test.createTestingModule({ controllers: [Inline] })
    .overridePipe(Double)
    .wrap(wrapper)
    .strict()
    .compile();
  for (const n of [1, 2])
    expect((await module.invoke(Inline, 'find', { params: { n } })).body).toEqual({ n: n * 2 + 1 });
  expect(wrapper.mock.calls).toEqual([[pipe]]);
});

describe('with doubles', () => {
  class Timing {
    constructor(@Inject('timer') private readonly timer) {}
    intercept(_context, next) {
      return this.timer.measure(next);
    }
  }
  @Controller()
  @UseInterceptors(Timing)
  class Routes {
    constructor(@Inject('finder') private readonly finder) {}
    @UsePipes(new Double())
    find(@Param('n') n) {
      return this.finder.find(n);
    }
  }
  const mocked = (options?) =>
    Test.createTestingModule(
      {
        controllers: [Routes],
        providers: [{ provide: APP_GUARD, useClass: SignedIn }],
      },
      options,
    ).useMocker();

  it('lets a request through mocked enhancers and an unstubbed result', async () => {
    const module = await mocked()
      .overrideGuard(SignedIn)
      .useMock()
      .overrideInterceptor(Timing)
      .useMock()
      .overridePipe(Double)
      .useMock()
      .compile();
    expect((await module.invoke(Routes, 'find', { params: { n: 2 } })).status).toBe(200);
    expect(module.getMock('finder').find).toHaveBeenCalledWith(2);
    expect(module.getMock(SignedIn).canActivate).toHaveBeenCalledTimes(1);
  });

  it('gives the spies of a global guard and an inline pipe', async () => {
    const module = await mocked()
      .overrideGuard(SignedIn)
      .useSpy()
      .overrideInterceptor(Timing)
      .useMock()
      .overridePipe(Double)
      .useSpy()
      .compile();
    await module.invoke(Routes, 'find', { params: { n: 2 }, user: {} });
    expect(module.getMock(SignedIn).canActivate).toHaveReturnedWith(true);
    expect(module.getMock(Double).transform).toHaveReturnedWith(4);
  });

  it('refuses to wait on a mock that an interceptor returns', async () => {
    expect(
      (await failure((await mocked({ unstubbed: 'mock' }).compile()).invoke(Routes, 'find', { user: {} }))).code,
    ).toBe('NO_RESPONSE');
  });
});

describe('refuses', () => {
  @Controller()
  class Pages {
    @Render('home') home() {}
    @Sse() events() {}
    file(@Res() response) {
      response.sendFile('a.txt');
    }
    silent(@Res() _response) {}
  }

  it('an unknown controller or method, listing the known ones', async () => {
    const module = await compile(Pages);
    await expect(module.invoke(Sums, 'add')).rejects.toThrow('Its controllers are: Pages.');
    await expect(module.invoke(Pages, 'hom' as any)).rejects.toThrow('Its methods are: home, events, file, silent.');
  });

  it.each(['home', 'events', 'file'] as const)('%s, which needs a server', async (method) => {
    const error = await failure((await compile(Pages)).invoke(Pages, method));
    expect(error).toMatchObject({
      code: 'NEEDS_APPLICATION',
      message: expect.stringContaining('createNestApplication()'),
    });
  });

  it('to wait for ever on a handler that never answers', async () => {
    expect((await failure((await compile(Pages)).invoke(Pages, 'silent'))).code).toBe('NO_RESPONSE');
  });
});
