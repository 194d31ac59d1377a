import { WARNING_MODES } from '../container/report';
import type { Unstubbed, WarningModes } from '../container/test-run';
import { type Isolation, checkConnections, checkDatabases, checkText } from '../databases/options';
import { expectOneOf, invalidArgument } from '../errors/argument-checks';
import { WARNING_CODES } from '../errors/errors';
import { isObject, isPlainObject } from '../host/predicates';

/** The options of `withNestbox()` and of the Vitest plugin. */
export interface RunnerOptions extends Isolation {
  /** `false` leaves `@nestjs/testing` as it is. */
  alias?: boolean;
  /** `true` closes the modules that a spec file left open, after its tests. A closing hook's error fails the file. */
  autoClose?: boolean;
  /**
   * Does not run a spec file that has passed while all that it used is the same, and reports its recorded results.
   * `ignoreEnv` names the variables that differ in each run and do not matter. A `*` stands for any text.
   */
  skipUnchanged?: boolean | { ignoreEnv?: readonly string[] };
  /** What a call that nobody stubbed does, where a spec does not say. */
  unstubbed?: Unstubbed;
  /** What becomes of warnings, for all or by code. The environment variable `NESTBOX_WARNINGS` overrules it. */
  warnings?: WarningModes;
}

/** `@nestjs/testing` and its files, but for the manifest and those that nestbox has no counterpart of. */
export const NEST_TESTING =
  '^@nestjs/testing(?:/(?!package\\.json|services/|testing-injector|testing-instance-loader).*)?$';
export const NEST_TESTING_LOGGER = '^@nestjs/testing/services/testing-logger\\.service(?:\\.js)?$';

/** Throws unless the value suits the option that `subject` names. */
type Check = (subject: string, value: unknown) => unknown;

export const isSwitch: Check = (subject, value) => expectOneOf(subject, [true, false], value);

/** For an option that is a switch, or an object that holds one list of strings. */
export function isSwitchOrList(field: string): Check {
  return (subject, value) => {
    if (typeof value === 'boolean') return;
    if (!isPlainObject(value)) throw invalidArgument(subject, `true, false or { ${field}: […] }`, value);
    for (const [name, list = []] of Object.entries(value)) {
      if (name !== field) throw invalidArgument(subject, `only the field ${field}`, name);
      const wrong: unknown[] = Array.isArray(list) ? list.filter((it) => typeof it !== 'string' || !it) : [list];
      if (wrong.length > 0) throw invalidArgument(`${subject}.${field}`, 'an array of strings', wrong[0]);
    }
  };
}

const areWarningModes: Check = (subject, value) => {
  if (!isPlainObject(value)) return expectOneOf(subject, WARNING_MODES, value);
  for (const [code, mode] of Object.entries(value)) {
    expectOneOf(subject, [...WARNING_CODES, 'default'], code);
    if (mode !== undefined) expectOneOf(`${subject}.${code}`, WARNING_MODES, mode);
  }
};

/** @param own The options that only this runner has. */
export function checkRunnerOptions(call: string, options: unknown, own: Record<string, Check>): void {
  if (!isObject(options)) throw invalidArgument(call, 'an object of options', options);
  const checks: Record<string, Check> = {
    alias: isSwitch,
    allowConnections: checkConnections,
    autoClose: isSwitch,
    databases: checkDatabases,
    envFile: checkText,
    ...own,
    skipUnchanged: isSwitchOrList('ignoreEnv'),
    unstubbed: (subject, value) => expectOneOf(subject, ['mock', 'undefined', 'throw'], value),
    warnings: areWarningModes,
  };
  for (const [name, value] of Object.entries(options)) {
    expectOneOf(call, Object.keys(checks), name);
    if (value !== undefined) checks[name]!(`${call}'s option ${name}`, value);
  }
}

/** `NESTBOX_OFF=1` gives the plain run of a config that has nestbox. */
export function isOff(): boolean {
  return switchIn('NESTBOX_OFF') ?? false;
}

/** `nestbox compare` has to see each spec file run. */
export function skipsUnchanged(options: RunnerOptions | undefined): boolean {
  return Boolean(options?.skipUnchanged) && !process.env.NESTBOX_COMPARE;
}

export function switchIn(variable: string): boolean | undefined {
  const value = process.env[variable];
  return value ? expectOneOf(variable, ['0', '1'], value) === '1' : undefined;
}
