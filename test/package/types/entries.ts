// The other two entry points, each with the types of its own peer.
import { Injectable as ReactInjectable, ContainerProvider, provideModuleToComponent, useInject } from 'nestbox/react';
import { type Mocked, Test, TestBed, type TestingModule } from 'nestbox/vitest';
import { createElement } from 'react';

@ReactInjectable()
class Clock {
  async now(): Promise<number> {
    return 0;
  }
}

const Time = provideModuleToComponent({ providers: [Clock] }, ({ zone }: { zone: string }) => {
  // @ts-expect-error no such method
  useInject(Clock).tomorrow();
  return zone;
});

export async function render(): Promise<unknown> {
  const container: TestingModule = await Test.createTestingModule({}).useMocker().compile();
  const clock: Mocked<Clock> = TestBed.create(Clock).compile().unitRef.get(Clock);
  // Only Vitest's mock functions have `settledResults`.
  container.getMock(Clock).now.mockResolvedValue(clock.now.mock.settledResults.length);
  // @ts-expect-error wrong result
  clock.now.mockResolvedValue('noon');
  return createElement(ContainerProvider, { container }, createElement(Time, { zone: 'UTC' }));
}
