import type { ModuleMetadata } from './metadata/types';
import { type TestingModuleBuilder, createBuilder } from './testing/builder';
import type { TestingModuleOptions } from './testing/options';
import { loadJestLibrary } from './runners/jest/library';
import { jestModuleSystem } from './runners/jest/spec-file/module-system';
import { vitestModuleSystem } from './runners/vitest/spec-file/module-system';
import { useModuleSystem } from './nest/installed/packages';
import { type TestBedFactory, createTestBed } from './test-bed/test-bed';

export * from './testing/exports';
export { type OverrideBy, type OverrideModule, TestingModuleBuilder } from './testing/builder';
export type { Mocked, Stub } from './doubles/mocked';
export type {
  IdentifierMetadata,
  MockOverride,
  TestBedBuilder,
  TestBedBuilder as SociableTestBedBuilder,
  TestBedBuilder as SolitaryTestBedBuilder,
  UnitReference,
  UnitTestBed,
} from './test-bed/test-bed';
export type { StartedMain } from './testing/run-main';
export { TestingModule } from './testing/testing-module';

useModuleSystem(vitestModuleSystem() ?? jestModuleSystem());

/** Builds testing modules. Its default doubles are Jest's, or outside Jest those of `jest-mock`. */
export class Test {
  /** Starts a testing module whose root has this metadata. */
  static createTestingModule(metadata: ModuleMetadata, options?: TestingModuleOptions): TestingModuleBuilder {
    return createBuilder(loadJestLibrary, metadata, options);
  }
}

/** Builds one class with doubles for its dependencies. They are Jest's by default. */
export const TestBed: TestBedFactory<'jest'> = createTestBed(loadJestLibrary);
