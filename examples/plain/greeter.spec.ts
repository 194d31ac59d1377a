import { Test, createContainer } from 'nestbox';
import { CLOCK, Greeter, GreeterModule } from './greeter';

it('greets by the clock', async () => {
  await using module = await Test.createTestingModule({ imports: [GreeterModule] })
    .overrideProvider(CLOCK)
    .useValue(() => new Date(2030, 0, 1, 9))
    .compile();

  expect(module.get(Greeter).greet('world')).toBe('Good morning, world');
});

it('runs on the same engine outside a test', async () => {
  await using container = await createContainer(GreeterModule);

  expect(container.get(Greeter).greet('world')).toMatch(/^Good (morning|afternoon), world$/);
});
