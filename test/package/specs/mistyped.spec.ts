// This passes if it is run. ts-jest has to refuse it, or its accepting the other specs would show nothing.
import { Test } from 'nestbox';

it('is not run', () => {
  expect(() => Test.createTestingModule('AppModule')).toThrow();
});
