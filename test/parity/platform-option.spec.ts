import { HttpAdapterHost } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import request from 'supertest';
import { nestbox, service } from './support';

const seen = { provide: 'seen', inject: [HttpAdapterHost], useFactory: (host) => [host.httpAdapter] };
const compile = (providers, platform: string | null = 'express') =>
  nestbox.createTestingModule({ providers }, platform ? { platform } : {}).compile();

function routeAdder() {
  const type = service('RouteAdder', [HttpAdapterHost]);
  type.adapters = [];
  type.prototype.onModuleInit = function () {
    type.adapters.push(this.args[0].httpAdapter);
    this.args[0].httpAdapter.get('/hook', (_request, response) => response.end('hook'));
  };
  return type;
}

it('a factory gets the adapter that the first application then uses, and a hook runs once on it', async () => {
  const RouteAdder = routeAdder();
  const module = await (await compile([seen, RouteAdder])).init();
  const app = await module.createNestApplication().init();
  expect(module.get('seen')[0] === app.getHttpAdapter()).toBe(true);
  expect(RouteAdder.adapters).toHaveLength(1);
  await request(app.getHttpServer()).get('/hook').expect(200, 'hook');
  expect([module.createNestApplication().getHttpAdapter() === app.getHttpAdapter(), module.warnings]).toEqual([
    false,
    [],
  ]);
  await module.close();
});

it('a hook that alone has read the adapter runs again for the application', async () => {
  const module = await (await compile([routeAdder()])).init();
  const app = await module.createNestApplication().init();
  await request(app.getHttpServer()).get('/hook').expect(200, 'hook');
  await app.close();
});

it('an adapter that the spec passes is used, with a warning if a provider holds another', async () => {
  for (const [provider, codes] of [
    [seen, ['REPLACED_ADAPTER']],
    [routeAdder(), []],
  ]) {
    const [module, adapter] = [await compile([provider]), new ExpressAdapter()];
    expect(module.createNestApplication(adapter).getHttpAdapter() === adapter).toBe(true);
    expect(module.warnings.map(({ code }) => code)).toEqual(codes);
  }
});

it.each([null, 'none'])('with the platform %s there is no adapter before the application', async (platform) => {
  expect((await compile([seen], platform)).get('seen')[0] ?? undefined).toBeUndefined();
});
