// Picks the root module and the set-up function among a file's exports.
import { rootMethodOf } from '../../../graph/check/dynamic-modules';
import { isDynamic } from '../../../graph/plan/module';
import { listOf } from '../../../errors/names';
import { type AnyFunction, type Fields, hasClassSyntax, hasFields, isPromise } from '../../../host/predicates';
import { read } from '../../../metadata/read/reflect';
import { shown } from '../files';
import { Refusal } from '../../../errors/refusal';
import { type Reference } from '../job';

const CONTENTS = ['imports', 'providers', 'controllers'];

function hasContents(value: unknown): boolean {
  return typeof value === 'function' && CONTENTS.some((key) => read<unknown[]>(key, value)?.length);
}

/** Whether a class or a dynamic module has nothing in it, not even middleware. */
export function isEmptyModule(root: unknown): boolean {
  if (typeof root === 'function') return !hasContents(root) && !('configure' in (root.prototype ?? {}));
  const fields = root as Record<string, unknown[] | undefined>;
  return isDynamic(root) && isEmptyModule(root.module) && !CONTENTS.some((key) => fields[key]?.length);
}

/** `@Module({})` leaves no metadata, so an empty module is told by its name or by a method such as register(). */
function isModule(value: unknown): boolean {
  if (typeof value !== 'function') return isDynamic(value) || isPromise(value);
  return hasContents(value) || (hasClassSyntax(value) && (value.name.endsWith('Module') || !!rootMethodOf(value)));
}

const KINDS = {
  module: { fits: isModule, usual: /^AppModule$/ },
  function: {
    fits: (it: unknown) => typeof it === 'function' && !hasClassSyntax(it),
    usual: /^(default$|setup|conf)/i,
  },
};

/** The name of the export that is meant: the one given, the only one that fits, or else the only usual one. */
export function pick(exports: Fields, { file, name }: Reference, kind: keyof typeof KINDS): string {
  const fitting = Object.keys(exports).filter((key) => KINDS[kind].fits(exports[key]));
  if (!name && new Set(fitting.map((key) => exports[key])).size === 1) return fitting[0]!;
  const chosen = fitting.filter((key) => (name ? key === name : KINDS[kind].usual.test(key)));
  if (chosen.length === 1) return chosen[0]!;
  const fault = name ? `no ${kind} named ${name}` : fitting[0] ? `more than one ${kind}` : `no ${kind}`;
  const fix = fitting[0] ? `name it, as in ${shown(file)}#${fitting[0]}.` : `give the file that exports the ${kind}.`;
  throw new Refusal(`${shown(file)} exports ${fault}. Its exports are: ${listOf(Object.keys(exports), String)}.`, fix);
}

/** The module's name, and a function that gives it, by a call of its static method if it comes from one. */
export function rootModuleIn(exports: Fields, given: Reference, notes: string[]): [string, () => unknown] {
  const [wanted, member] = given.name?.split('.') ?? [];
  const key = pick(exports, { ...given, name: wanted }, 'module');
  const value = exports[key];
  const [name, configurable] = typeof value === 'function' ? [value.name, rootMethodOf(value)] : [key];
  // A class that is empty but for register() would pass, with nothing checked.
  const method = member ?? (hasContents(value) ? undefined : configurable);
  if (!method && configurable && !wanted)
    notes.push(
      `${name} was checked without ${configurable}(). To check that, add #${key}.${configurable} to its file.`,
    );
  if (!method) return [name, (): unknown => value];
  const make = hasFields(value) ? value[method] : undefined;
  if (typeof make !== 'function') throw new Refusal(`${name} has no static method ${method}.`, 'name one that it has.');
  const fix = `use --main, or write \`export const Root = ${name}.${method}(…)\` in a file, and give that file.`;
  if (make.length > 0) throw new Refusal(`${name}.${method}() takes arguments.`, fix);
  return [`${name}.${method}()`, (make as AnyFunction).bind(value)];
}
