// Picks the root module and the set-up function among a file's exports.
import { rootMethodOf } from '../../../graph/check/dynamic-modules';
import { isDynamic } from '../../../graph/plan/module';
import { listOf } from '../../../metadata/errors/names';
import { type AnyFunction, type Fields, hasClassSyntax, hasFields, isPromise } from '../../../metadata/predicates';
import { read } from '../../../metadata/read/reflect';
import { shown } from '../files';
import { CannotCheck, type Reference } from '../job';

export interface RootModule {
  readonly name: string;
  /** Calls the static method, if the module comes from one. */
  readonly definition: () => unknown;
  readonly notes: readonly string[];
}

function hasContents(value: unknown): boolean {
  return (
    typeof value === 'function' &&
    ['imports', 'providers', 'controllers'].some((key) => read<unknown[]>(key, value)?.length)
  );
}

/** `@Module({})` leaves no metadata, so an empty module is told by its name. */
function isModule(value: unknown): boolean {
  if (typeof value !== 'function') return isDynamic(value) || isPromise(value);
  return hasContents(value) || (hasClassSyntax(value) && value.name.endsWith('Module'));
}

/** The name of the export that is meant: the one given, the only one that fits, or else the only usual one. */
function pick(
  exports: Fields,
  { file, name }: Reference,
  what: string,
  fits: (value: unknown) => boolean,
  usual: RegExp,
): string {
  const fitting = Object.keys(exports).filter((key) => fits(exports[key]));
  const isAlone = new Set(fitting.map((key) => exports[key])).size === 1;
  const chosen = name
    ? fitting.filter((key) => key === name)
    : isAlone
      ? [fitting[0]!]
      : fitting.filter((key) => usual.test(key));
  if (chosen.length === 1) return chosen[0]!;
  const path = shown(file);
  const fault = name ? `no ${what} named ${name}` : fitting.length > 0 ? `more than one ${what}` : `no ${what}`;
  const fix =
    fitting.length > 0 ? `name it, as in ${path}#${fitting[0]}.` : `export the ${what}, or give the file that does.`;
  throw new CannotCheck(`${path} exports ${fault}. Its exports are: ${listOf(Object.keys(exports), String)}.`, fix);
}

export function rootModuleIn(exports: Fields, { file, name: given }: Reference): RootModule {
  const [wanted, member] = given?.split('.') ?? [];
  const key = pick(exports, { file, name: wanted }, 'module', isModule, /^AppModule$/);
  const value = exports[key];
  const name = typeof value === 'function' ? value.name : key;
  const configurable = typeof value === 'function' ? rootMethodOf(value) : undefined;
  // A class that is empty but for register() would pass, with nothing checked.
  const method = member ?? (hasContents(value) ? undefined : configurable);
  if (!method) {
    const note = `${name} was checked without ${configurable}(). To check that, add #${key}.${configurable} to its file.`;
    return { name, definition: () => value, notes: configurable && !given ? [note] : [] };
  }
  const make = hasFields(value) ? value[method] : undefined;
  if (typeof make !== 'function')
    throw new CannotCheck(`${name} has no static method ${method}.`, 'name one that it has.');
  if (make.length > 0) {
    const fix = `export the result of the call from a file, as in \`export const Root = ${name}.${method}(…)\`, and give that file.`;
    throw new CannotCheck(`${name}.${method}() takes arguments.`, fix);
  }
  return { name: `${name}.${method}()`, definition: () => (make as AnyFunction).call(value), notes: [] };
}

export function setUpIn(exports: Fields, reference: Reference): AnyFunction {
  const isFunction = (value: unknown): boolean => typeof value === 'function' && !hasClassSyntax(value);
  return exports[pick(exports, reference, 'function', isFunction, /^(default$|setup|configure)/i)] as AnyFunction;
}
