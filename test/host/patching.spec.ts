import { wrap } from '../../src/host/patching';
import { missingMember } from '../../src/runners/release-check';

describe('wrap', () => {
  class Counter {
    count = 1;
    add(step: number) {
      return this.count + step;
    }
  }

  it('passes on `this` and the arguments, and leaves no own field once undone', () => {
    const counter = new Counter();
    const undo = wrap(counter, 'add', (add, [step]) => add(step * 10));
    expect([counter.add(2), counter.add.name]).toEqual([21, 'add']);
    undo();
    expect([counter.add(2), Object.keys(counter)]).toEqual([3, ['count']]);
  });

  it('can be undone below a later wrapper, which stays', () => {
    const counter = new Counter();
    const undo = wrap(counter, 'add', () => 0);
    wrap(counter, 'add', (add, args) => -add(...args));
    undo();
    expect(counter.add(2)).toBe(-3);
  });
});

it('names the first member that a runner lacks', () => {
  expect(missingMember({ a: { b: null }, c: false }, 'a.b c')).toBeUndefined();
  expect(missingMember({ a: { b: null } }, 'a.b a.b.c d')).toBe('a.b.c');
});
