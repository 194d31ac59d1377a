// Moves the date and lets it run on. JavaScript has no way to do that to `new Date()` but to replace the global, so a
// proxy of the class stands in: it has the same prototype and makes the same objects. Code that compares the global
// with a `Date` that it took earlier, as the type of a column or a parameter, is shown the proxy in both places.
import { ignore } from '../../../host/ignore';
import { wrap } from '../../../host/patching';
import { type Fields, isObject } from '../../../host/predicates';
import type { Internals } from '../../installed/internals';
import { internal } from '../../installed/load-core';
import { CORE, isLoaded } from '../../installed/packages';

interface Column {
  type?: unknown;
}

/** What TypeORM keeps of the decorators, and of the entities of a `DataSource`. */
interface Columns {
  readonly columns?: readonly (Column & { readonly options?: Column })[];
}

/** The date is one for the whole process, and is put back when the last module that has moved it closes. */
const travellers = new Map<object, () => unknown[]>();
let offset = 0;
let moved: { readonly real: DateConstructor; readonly standIn: DateConstructor; undo(): void } | undefined;

/** @param instances Gives those of the traveller's module. */
export function startMoving(traveller: object, instances: () => unknown[]): void {
  travellers.set(traveller, instances);
  moved ??= replaceDate();
  retype(instances(), moved.real, moved.standIn);
}

export function setDate(time: number): void {
  offset += time - Date.now();
}

export function stopMoving(traveller: object): void {
  const instances = travellers.get(traveller);
  travellers.delete(traveller);
  if (!instances || !moved || travellers.size > 0) return;
  retype(instances(), moved.standIn, moved.real);
  moved.undo();
  moved = undefined;
  offset = 0;
}

function replaceDate(): NonNullable<typeof moved> {
  const real = Date;
  const standIn: DateConstructor = new Proxy(real, {
    construct: (_, args, type): object =>
      Reflect.construct(real, args.length > 0 ? args : [real.now()], type === standIn ? real : type) as object,
    apply: (): string => new standIn().toString(),
  });
  const shown = (type: unknown): unknown => (type === real ? standIn : type);
  const restoreNow = wrap(real, 'now', (now) => now() + offset);
  const restoreMetadata = wrap(Reflect, 'getMetadata', (get, args) => {
    const value: unknown = get(...args);
    return Array.isArray(value) && value.includes(real) ? value.map(shown) : shown(value);
  });
  const restorePipes = showToPipes(shown);
  globalThis.Date = real.prototype.constructor = standIn;
  const undo = (): void => {
    restoreNow();
    restoreMetadata();
    restorePipes();
    real.prototype.constructor = real;
    if (Date === standIn) globalThis.Date = real;
  };
  return { real, standIn, undo };
}

/** Nest has read each parameter's type as it made the route, and `ValidationPipe` asks whether that is `Date`. */
function showToPipes(shown: (type: unknown) => unknown): () => void {
  if (!isLoaded(CORE)) return ignore;
  const { prototype } = internal('PipesConsumer') as { prototype: InstanceType<Internals['PipesConsumer']> };
  return wrap(prototype, 'apply', (apply, [value, argument, pipes]) =>
    apply(value, { ...argument, metatype: shown(argument.metatype) }, pipes),
  );
}

/** TypeORM's drivers ask whether a column's type is `Date` each time that they read or write a value. */
function retype(instances: readonly unknown[], from: unknown, to: unknown): void {
  const entities = instances.flatMap((it) => {
    const list: unknown = isObject(it) && Object.getOwnPropertyDescriptor(it, 'entityMetadatas')?.value;
    return Array.isArray(list) ? (list as Columns[]) : [];
  });
  const declared = (globalThis as Fields).typeormMetadataArgsStorage as Columns | undefined;
  for (const { columns = [] } of [...entities, declared ?? {}])
    for (const column of columns) {
      const typed = column.options ?? column;
      if (typed.type === from) typed.type = to;
    }
}
