// Needs nothing but nestbox, so it must check where there is no Nest, rxjs, Jest or Node typing.
import {
  type CanActivate,
  Controller,
  type ExecutionContext,
  Inject,
  Injectable,
  NestboxError,
  Test,
  TestBed,
  type TestingModule,
  UseGuards,
  createContainer,
  defineModule,
} from 'nestbox';

@Injectable()
class Clock {
  now(): number {
    return 0;
  }
}

class Open implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    return context.getType() === 'http';
  }
}

@Controller()
@UseGuards(Open)
class TimeController {
  readonly zone = 'UTC';
  constructor(@Inject(Clock) private readonly clock: Clock) {}
  read(): number {
    return this.clock.now();
  }
}

export async function accepted(): Promise<number> {
  const TimeModule = defineModule({ id: 'Time', providers: [Clock], controllers: [TimeController] });
  const module: TestingModule = await Test.createTestingModule({ imports: [TimeModule] })
    .overrideProvider(Clock)
    .useMock({ now: () => 1 })
    .compile();
  const { status } = await module.invoke(TimeController, 'read');
  const container = await createContainer(TimeModule);
  return status + container.get(Clock).now() + module.getMock(Clock).now();
}

// Were a type to decay to `any` for want of an optional package, these would be accepted.
export async function refused(module: TestingModule, error: unknown): Promise<void> {
  // @ts-expect-error no such method
  module.get(Clock).tomorrow();
  // @ts-expect-error no such method on the double
  module.getMock(Clock).tomorrow();
  // @ts-expect-error no such handler
  await module.invoke(TimeController, 'write');
  // @ts-expect-error a field is no handler
  await module.invoke(TimeController, 'zone');

  const override = Test.createTestingModule({}).overrideProvider(Clock);
  // @ts-expect-error wrong result
  override.useMock({ now: () => 'noon' });
  // @ts-expect-error no such member
  override.useMock({ tomorrow: () => 1 });

  const clock = TestBed.solitary(TimeController).mock(Clock);
  // @ts-expect-error wrong result
  clock.impl(() => ({ now: () => 'noon' }));
  // @ts-expect-error no such member
  clock.impl((stub) => ({ tomorrow: stub() }));
  // @ts-expect-error a method is no number
  clock.using({ now: 1 });
  // @ts-expect-error no such member
  clock.using({ tomorrow: () => 1 });

  // @ts-expect-error no such code
  if (error instanceof NestboxError && error.code === 'OOPS') throw error;
}
