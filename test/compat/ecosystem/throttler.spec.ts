import { Controller, Get } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { SkipThrottle, ThrottlerGuard, ThrottlerModule } from '@nestjs/throttler';
import { allow, nestbox, onBoth, serve } from './support';

const HOUR = 3_600_000;

@Controller()
class PingController {
  @Get('limited')
  limited() {}

  @Get('free')
  @SkipThrottle()
  free() {}
}

const throttled = (Test, providers: unknown[] = [{ provide: APP_GUARD, useClass: ThrottlerGuard }]) =>
  Test.createTestingModule({
    imports: [ThrottlerModule.forRootAsync({ useFactory: async () => [{ ttl: HOUR, limit: 1 }] })],
    controllers: [PingController],
    providers,
  });

async function statusesOfTwoCalls(builder, path = '/limited') {
  const { http } = await serve(builder);
  return [(await http.get(path)).status, (await http.get(path)).status];
}

onBoth('@nestjs/throttler', (Test) => {
  it('refuses a request over the limit', async () => {
    expect(await statusesOfTwoCalls(throttled(Test))).toEqual([200, 429]);
  });

  it('reads @SkipThrottle', async () => {
    expect(await statusesOfTwoCalls(throttled(Test), '/free')).toEqual([200, 200]);
  });

  it('takes an override of a guard that is global through an alias', async () => {
    const builder = throttled(Test, [ThrottlerGuard, { provide: APP_GUARD, useExisting: ThrottlerGuard }]);

    expect(await statusesOfTwoCalls(builder.overrideProvider(ThrottlerGuard).useValue(allow))).toEqual([200, 200]);
  });
});

describe('@nestjs/throttler with what nestbox adds', () => {
  it('overrides the global guard', async () => {
    const builder = throttled(nestbox).overrideGuard(ThrottlerGuard).useValue(allow);

    expect(await statusesOfTwoCalls(builder)).toEqual([200, 200]);
  });

  it('still throttles with a spy on the guard', async () => {
    expect(await statusesOfTwoCalls(throttled(nestbox).overrideGuard(ThrottlerGuard).useSpy())).toEqual([200, 429]);
  });

  it('still throttles under the default mocker', async () => {
    expect(await statusesOfTwoCalls(throttled(nestbox).useMocker())).toEqual([200, 429]);
  });
});
