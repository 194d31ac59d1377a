import type { Unstubbed, WarningMode } from '../container/test-run';
import { expectOneOf, invalidArgument } from '../metadata/argument-checks';
import { isObject } from '../metadata/predicates';

/** The options of `withNestbox()` and of the Vitest plugin. */
export interface RunnerOptions {
  /** `false` leaves `@nestjs/testing` as it is. */
  alias?: boolean;
  /** `false` leaves open the modules that a spec file did not close. */
  autoClose?: boolean;
  /** What a call that nobody stubbed does, where a spec does not say. */
  unstubbed?: Unstubbed;
  /** What becomes of warnings, unless the environment variable `NESTBOX_WARNINGS` says otherwise. */
  warnings?: WarningMode;
}

/** `@nestjs/testing` and its files, but for the manifest and those that nestbox has no counterpart of. */
export const NEST_TESTING =
  '^@nestjs/testing(?:/(?!package\\.json|services/|testing-injector|testing-instance-loader).*)?$';
export const NEST_TESTING_LOGGER = '^@nestjs/testing/services/testing-logger\\.service(?:\\.js)?$';

export function checkOptions(call: string, options: unknown, switches: readonly string[]): void {
  if (!isObject(options)) throw invalidArgument(call, 'an object of options', options);
  const allowed: Record<string, unknown[]> = {
    ...Object.fromEntries(switches.map((name) => [name, [true, false]])),
    unstubbed: ['mock', 'undefined', 'throw'],
    warnings: ['print', 'silent', 'error'],
  };
  for (const [name, value] of Object.entries(options)) {
    expectOneOf(call, Object.keys(allowed), name);
    if (value !== undefined) expectOneOf(`${call}'s option ${name}`, allowed[name]!, value);
  }
}
