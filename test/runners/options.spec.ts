import { withNestbox } from '../../src/runners/jest/config/with-nestbox';
import { nestbox } from '../../src/runners/vitest/config/plugin';

describe('the options of the runners', () => {
  it.each([
    [{ reuse: 'yes' }, /option reuse.*true, false or \{ fresh/],
    [{ reuse: ['prom-client'] }, /option reuse.*true, false or \{ fresh/],
    [{ reuse: { eager: [] } }, /option reuse.*only the field fresh/],
    [{ reuse: { fresh: 'prom-client' } }, /reuse\.fresh.*an array of strings/],
    [{ reuse: { fresh: [/prom/] } }, /reuse\.fresh.*an array of strings/],
    [{ lazy: true }, /nestbox\(\).*reuse.*lazy/],
    [{ warnings: { UNUSED: 'silent' } }, /option warnings.*UNUSED_OVERRIDE/],
    [{ warnings: { CLOSE_FAILED: 'error' } }, /warnings\.CLOSE_FAILED.*print.*silent/],
  ])('has the Vitest plugin refuse %j', (options, message) => {
    expect(() => nestbox(options as never)).toThrow(message);
  });

  it.each([
    [{ runtime: 1 }, /option runtime.*true.*false/],
    [{ reuse: true }, /withNestbox\(\).*lazy.*reuse/],
  ])('has withNestbox refuse %j', (options, message) => {
    expect(() => withNestbox({}, options as never)).toThrow(message);
  });
});
