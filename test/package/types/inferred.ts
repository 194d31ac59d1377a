// Under `declaration: true`, which `nest new` sets, the type of each export must have a name that the project can import.
import { Test, TestBed } from 'nestbox/vitest';

export class Clock {
  readonly zone = { name: (): string => 'UTC' };
  async now(): Promise<number> {
    return 0;
  }
}

export const shared = () => Test.createTestingModule({}).useMocker().overrideProvider(Clock).useMock();
export const parts = async () => {
  const builder = shared();
  const module = await builder.compile();
  const bed = TestBed.solitary(Clock);
  const clock = module.getMock(Clock);
  return {
    overrides: [builder.overrideProvider(Clock), builder.overrideModule(Clock), bed.mock(Clock)] as const,
    started: await builder.runMain(() => {}),
    built: await bed.compile(),
    results: [await module.invoke(Clock, 'now'), await module.routes(), module.graph(), module.warnings] as const,
    doubles: [clock, clock.now, clock.zone, clock.now.calledWith()] as const,
    bed,
    module,
  };
};
