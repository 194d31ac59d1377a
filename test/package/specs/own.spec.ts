import assert from 'node:assert/strict';
import { Controller, Injectable, Module, NestboxError, Param, Reflector, Test, UseGuards } from 'nestbox';

@Injectable()
class Clock {
  now(): number {
    return 0;
  }
}

@Injectable()
class Closed {
  canActivate(): boolean {
    return false;
  }
}

@Controller()
@UseGuards(Closed)
class TimeController {
  constructor(
    private readonly clock: Clock,
    readonly reflector: Reflector,
  ) {}

  read(@Param('zone') zone: string): string {
    return `${this.clock.now()} ${zone}`;
  }
}

@Module({ providers: [Clock], controllers: [TimeController] })
class TimeModule {}

it("builds a module of nestbox's own decorators, with overrides", async () => {
  const module = await Test.createTestingModule({ imports: [TimeModule] })
    .overrideProvider(Clock)
    .useValue({ now: () => 12 })
    .overrideGuard(Closed)
    .useValue({ canActivate: () => true })
    .compile();
  try {
    assert.ok(module.get(TimeController).reflector instanceof Reflector);
    assert.equal((await module.invoke(TimeController, 'read', { params: { zone: 'UTC' } })).body, '12 UTC');
  } finally {
    await module.close();
  }
});

it('rejects a broken graph with a NestboxError', async () => {
  await assert.rejects(
    Test.createTestingModule({ controllers: [TimeController] }).compile(),
    (error) => error instanceof NestboxError && error.problems[0]?.code === 'MISSING_PROVIDER',
  );
});
