import { Baseline } from '../../../src/runners/vitest/worker/baseline';

it('puts back what a spec has changed, and keeps what a dependency added as it loaded', () => {
  const state: any = { list: ['first'], word: 'old' };
  const baseline = new Baseline();
  baseline.watch(state, 1);
  state.list.push('of the spec');
  const before = baseline.current();
  state.list.push('of a dependency');
  baseline.keepChangesSince(before);
  Object.assign(state, { word: 'new', added: 1 });

  expect(baseline.restore()).toBe(true);
  expect(state).toEqual({ list: ['first', 'of a dependency'], word: 'old' });
});
