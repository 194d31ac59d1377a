/** @ts-ignore Nest is optional; without it this is `any`. */
import type { INestApplication } from '@nestjs/common';
import type { Mock } from 'vitest';
import type { ModuleMetadata } from './metadata/types';
import { useModuleSystem } from './nest/installed/packages';
import { vitestModuleSystem } from './runners/vitest/spec-file/module-system';
import * as builder from './testing/builder';
import type { TestingModuleOptions } from './testing/options';
import { vitestLibrary } from './runners/vitest/library';
import type * as mocked from './doubles/mocked';
import type * as runMain from './testing/run-main';
import * as testBed from './test-bed/test-bed';
import * as testingModule from './testing/testing-module';
import type { Loose } from './host/loose';

declare module './doubles/mocked' {
  interface MockFunctions<A extends Loose[], R> {
    vitest: Mock<(...args: A) => R>;
  }
}

useModuleSystem(vitestModuleSystem());

export * from './testing/exports';
export type { IdentifierMetadata } from './test-bed/test-bed';

/** Builds testing modules. Its default doubles are Vitest's. */
export class Test {
  /** Starts a testing module whose root has this metadata. */
  static createTestingModule(metadata: ModuleMetadata, options?: TestingModuleOptions): TestingModuleBuilder {
    return builder.createBuilder(() => vitestLibrary, metadata, options);
  }
}

/** Builds one class with doubles for its dependencies. They are Vitest's by default. */
export const TestBed: testBed.TestBedFactory<'vitest'> = testBed.createTestBed(() => vitestLibrary);

/** A compiled module graph, with its overrides and mocks in place. */
export const TestingModule = testingModule.TestingModule;
export type TestingModule = testingModule.TestingModule<'vitest'>;

/** Collects overrides and mocks for a module graph, and compiles it. */
export const TestingModuleBuilder = builder.TestingModuleBuilder;
export type TestingModuleBuilder = builder.TestingModuleBuilder<'vitest'>;

/** What `runMain()` gives. */
export type StartedMain<T = INestApplication> = runMain.StartedMain<T, 'vitest'>;
/** A `T` whose methods, at any depth, are also mock functions. */
export type Mocked<T> = mocked.Mocked<T, 'vitest'>;
/** Makes a mock function, as `vi.fn` does. */
export type Stub = mocked.Stub<'vitest'>;
/** What to put in the place of a provider, an enhancer or middleware. */
export type OverrideBy<T = Loose> = builder.OverrideBy<T, 'vitest'>;
/** What to put in the place of a module. */
export type OverrideModule = builder.OverrideModule<'vitest'>;
/** Gives the doubles that a unit was built with. */
export type UnitReference = testBed.UnitReference<'vitest'>;
/** A class under test, and its doubles. */
export type UnitTestBed<T> = testBed.UnitTestBed<T, 'vitest'>;
/** What one dependency is to be. */
export type MockOverride<D, Builder> = testBed.MockOverride<D, Builder, 'vitest'>;
/** Sets up one class, whose dependencies are all doubles unless they are exposed. */
export type TestBedBuilder<T> = testBed.TestBedBuilder<T, 'vitest'>;
export type { TestBedBuilder as SociableTestBedBuilder, TestBedBuilder as SolitaryTestBedBuilder };
