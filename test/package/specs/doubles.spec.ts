// Under Vitest the import is changed to `nestbox/vitest`.
import { Injectable, Test, TestBed } from 'nestbox';

@Injectable()
class Prices {
  async of(_item: string): Promise<number> {
    return 0;
  }
}

@Injectable()
class Till {
  constructor(private readonly prices: Prices) {}

  async total(item: string, count: number): Promise<number> {
    return count * (await this.prices.of(item));
  }
}

it("fills a module with the runner's own mock functions", async () => {
  const module = await Test.createTestingModule({ providers: [Till] })
    .useMocker()
    .compile();
  try {
    module.getMock(Prices).of.mockResolvedValue(3);
    expect(await module.get(Till).total('tea', 2)).toBe(6);
    expect(module.getMock(Prices).of).toHaveBeenCalledWith('tea');
  } finally {
    await module.close();
  }
});

it("gives a unit the runner's own stubs", async () => {
  const { unit, unitRef } = await TestBed.solitary(Till)
    .mock(Prices)
    .impl((stub) => ({ of: stub().mockResolvedValue(4) }))
    .compile();
  expect(await unit.total('tea', 2)).toBe(8);
  expect(unitRef.get(Prices).of).toHaveBeenCalledWith('tea');
});
