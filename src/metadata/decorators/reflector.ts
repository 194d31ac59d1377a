import { type CustomDecorator, SetMetadata } from './decorators';
import { read } from '../read/reflect';
import { BUILTIN } from '../tokens';
import { hasFields, isObject } from '../../host/predicates';
import type { Loose } from '../../host/loose';

/** A decorator that is its own metadata key. */
export type ReflectableDecorator<TParam, TValue = TParam> = ((value?: TParam) => CustomDecorator) & {
  KEY: string;
  /** Never set: it carries the type of the stored value. */
  readonly valueType?: TValue;
};

/** Reads what `SetMetadata` and `Reflector.createDecorator` wrote. Injectable everywhere. */
export class Reflector {
  /** Makes a typed decorator, to be read with `reflector.get(decorator, target)`. */
  static createDecorator<TParam, TValue = TParam>(
    options: { key?: string; transform?: (value: TParam) => TValue } = {},
  ): ReflectableDecorator<TParam, TValue> {
    const { key = Math.random().toString(36).slice(2), transform } = options;
    const decorator = (given?: TParam): CustomDecorator => {
      const value = transform ? transform(given as TParam) : given;
      return SetMetadata(key, value === undefined ? {} : value);
    };
    return Object.assign(decorator, { KEY: key });
  }

  /** The value on one class or handler. */
  get<T>(decorator: ReflectableDecorator<Loose, T>, target: object): T;
  get<T = Loose>(key: unknown, target: object): T;
  get(key: unknown, target: object): unknown {
    return read((hasFields(key) && key.KEY) || key, target);
  }

  /** The value on each target. */
  getAll<T>(decorator: ReflectableDecorator<Loose, T>, targets: object[]): T[];
  getAll<T extends Loose[] = Loose[]>(key: unknown, targets: object[]): T;
  getAll(key: unknown, targets: object[]): unknown[] {
    return targets.map((target) => this.get<unknown>(key, target));
  }

  /** The value on the first target that has one. */
  getAllAndOverride<T>(decorator: ReflectableDecorator<Loose, T>, targets: object[]): T;
  getAllAndOverride<T = Loose>(key: unknown, targets: object[]): T;
  getAllAndOverride(key: unknown, targets: object[]): unknown {
    return this.getAll<unknown[]>(key, targets).find((value) => value !== undefined);
  }

  /** The values on all targets: objects merged, anything else gathered in an array. */
  getAllAndMerge<T>(decorator: ReflectableDecorator<Loose, T>, targets: object[]): T extends object ? T : T[];
  getAllAndMerge<T extends object = Loose[]>(key: unknown, targets: object[]): T;
  getAllAndMerge(key: unknown, targets: object[]): unknown {
    const values = this.getAll<unknown[]>(key, targets).filter((value) => value !== undefined);
    const areRecords = values.length > 0 && values.every((value) => isObject(value) && !Array.isArray(value));
    if (!areRecords) return values.flat();
    return values.length === 1 ? values[0] : (Object.assign({}, ...values) as object);
  }
}

Object.defineProperty(Reflector, BUILTIN, { value: 'Reflector' });
