// ts-jest reports a file's type errors when the file is loaded.
import { stubbing } from './doubles';
import { builders } from './dropped-in';

it('has the types of @nestjs/testing, and doubles that fit the types of other libraries', () => {
  expect([typeof builders, typeof stubbing]).toEqual(['function', 'function']);
});
