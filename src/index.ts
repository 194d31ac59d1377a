import type { ModuleMetadata } from './metadata/types';
import { type TestingModuleBuilder, createBuilder } from './testing/builder';
import type { TestingModuleOptions } from './testing/compile';
import { loadJestLibrary } from './runners/jest/library';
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
export class Test {
  /** Starts a testing module whose root has this metadata. */
  static createTestingModule(metadata: ModuleMetadata, options?: TestingModuleOptions): TestingModuleBuilder {
    return createBuilder(loadJestLibrary, metadata, options);
  }
}

/** Builds one class with doubles for its dependencies. They are Jest's by default. */
export const TestBed: TestBedFactory<'jest'> = createTestBed(loadJestLibrary);
