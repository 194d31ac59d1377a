import { withNestbox } from '../../src/runners/jest/config/with-nestbox';
import { nestbox } from '../../src/runners/vitest/config/plugin';

describe('the options of the runners', () => {
  it.each([
    [{ reuse: 'yes' }, /option reuse.*true, false or \{ fresh/],
    [{ reuse: ['prom-client'] }, /option reuse.*true, false or \{ fresh/],
    [{ reuse: { eager: [] } }, /option reuse.*only the field fresh/],
    [{ reuse: { fresh: 'prom-client' } }, /reuse\.fresh.*an array of strings/],
    [{ reuse: { fresh: [/prom/] } }, /reuse\.fresh.*an array of strings/],
    [{ runtime: true }, /nestbox\(\).*reuse.*runtime/],
    [{ warnings: { UNUSED: 'silent' } }, /option warnings.*UNUSED_OVERRIDE/],
    [{ warnings: { UNUSED_OVERRIDE: 'loud' } }, /warnings\.UNUSED_OVERRIDE.*print.*silent/],
  ])('has the Vitest plugin refuse %j', (options, message) => {
    expect(() => nestbox(options as never)).toThrow(message);
  });

  it.each([
    [{ runtime: 1 }, /option runtime.*true.*false/],
    [{ reuse: true }, /withNestbox\(\).*runtime.*reuse/],
    [{ skipUnchanged: { ignoreEnv: 'CI' } }, /skipUnchanged\.ignoreEnv.*an array of strings/],
    [{ lazy: true }, /withNestbox\(\).*runtime.*lazy/],
  ])('has withNestbox refuse %j', (options, message) => {
    expect(() => withNestbox({}, options as never)).toThrow(message);
  });
});
