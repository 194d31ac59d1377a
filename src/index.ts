import { type TestFactory, createTest } from './testing/builder';
import { loadJestLibrary } from './testing/jest-library';
import { type TestBedFactory, createTestBed } from './testing/test-bed';

export * from './testing/exports';
export { type OverrideBy, type OverrideModule, TestingModuleBuilder } from './testing/builder';
export type { Mocked, Stub } from './testing/mocked';
export type {
  MockOverride,
  TestBedBuilder,
  TestBedBuilder as SociableTestBedBuilder,
  TestBedBuilder as SolitaryTestBedBuilder,
  UnitReference,
  UnitTestBed,
} from './testing/test-bed';
export { TestingModule } from './testing/testing-module';

/** Builds testing modules. Its default doubles are Jest's. */
export const Test: TestFactory<'jest'> = createTest(loadJestLibrary);

/** Builds one class with doubles for its dependencies. They are Jest's by default. */
export const TestBed: TestBedFactory<'jest'> = createTestBed(loadJestLibrary);
