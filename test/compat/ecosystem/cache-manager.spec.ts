import { CACHE_MANAGER, CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { Controller, Get, UseInterceptors } from '@nestjs/common';
import { compile, nestbox, onBoth, serve } from './support';

@Controller()
@UseInterceptors(CacheInterceptor)
class CounterController {
  private count = 0;

  @Get('count')
  next() {
    return { count: ++this.count };
  }
}

const cached = (Test) =>
  Test.createTestingModule({
    imports: [CacheModule.registerAsync({ useFactory: async () => ({}) })],
    controllers: [CounterController],
  });

const countsOfTwoCalls = async (http) => [(await http.get('/count')).body.count, (await http.get('/count')).body.count];

onBoth('@nestjs/cache-manager', (Test) => {
  it('answers a repeated request from the cache that get() returns', async () => {
    const { module, http } = await serve(cached(Test));

    expect(await countsOfTwoCalls(http)).toEqual([1, 1]);
    expect(await module.get(CACHE_MANAGER).get('/count')).toEqual({ count: 1 });
  });

  it('gives the interceptor an overridden cache', async () => {
    const cache = { get: async () => ({ count: 99 }) };
    const { http } = await serve(cached(Test).overrideProvider(CACHE_MANAGER).useValue(cache));

    expect(await countsOfTwoCalls(http)).toEqual([99, 99]);
  });

  it('takes an override of the interceptor', async () => {
    const passThrough = { intercept: (_, next) => next.handle() };
    const { http } = await serve(cached(Test).overrideInterceptor(CacheInterceptor).useValue(passThrough));

    expect(await countsOfTwoCalls(http)).toEqual([1, 2]);
  });
});

describe('@nestjs/cache-manager with what nestbox adds', () => {
  it('spies on the real cache', async () => {
    const { module, http } = await serve(cached(nestbox).overrideProvider(CACHE_MANAGER).useSpy());

    expect(await countsOfTwoCalls(http)).toEqual([1, 1]);
    expect(module.get(CACHE_MANAGER).set).toHaveBeenCalledTimes(1);
  });

  it('caches an invoked handler', async () => {
    const module = await compile(cached(nestbox));
    const call = async () => (await module.invoke(CounterController, 'next')).body.count;

    expect([await call(), await call()]).toEqual([1, 1]);
  });

  it('mocks the cache where CacheModule is not imported', async () => {
    const { module, http } = await serve(nestbox.createTestingModule({ controllers: [CounterController] }).useMocker());
    module.getMock(CACHE_MANAGER).get.mockResolvedValue({ count: 99 });

    expect(await countsOfTwoCalls(http)).toEqual([99, 99]);
  });
});
