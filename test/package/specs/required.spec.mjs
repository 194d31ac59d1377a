// Vitest leaves a CommonJS support file to Node, which takes the `require` condition.
import { createRequire } from 'node:module';
import { expect, it, vi } from 'vitest';

it('gives Vitest doubles to code that requires nestbox/vitest', async () => {
  const { Inject, TestBed } = createRequire(import.meta.url)('nestbox/vitest');
  class Till {}
  Inject('prices')(Till, undefined, 0);
  const { unitRef } = await TestBed.solitary(Till).compile();
  const { of } = unitRef.get('prices');
  of('tea');
  expect(of).toHaveBeenCalledWith('tea');
  vi.clearAllMocks();
  expect(of).not.toHaveBeenCalled();
});
