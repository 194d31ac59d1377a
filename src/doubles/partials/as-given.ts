// Has the double of a partial print and compare as the partial does, although it has every other member too.
import { type AnyFunction, type Fields, MOCK_MARK, isObject } from '../../host/predicates';
import type { MockLibrary, Substitute, Tester } from '../libraries/library';

const INSPECT = Symbol.for('nodejs.util.inspect.custom');

/** The function that the spec gave, for each spy on one. */
const originals = new WeakMap<object, AnyFunction>();
/** The doubles that are functions, although an object was given. */
const models = new WeakMap<object, MockLibrary>();

/** A printer that finds one of these takes the object for a mock function, a list or a collection of Immutable.js. */
export function misleadsPrinter(key: PropertyKey): boolean {
  return key === MOCK_MARK || key === Symbol.iterator || isImmutablesMark(key);
}

export function isImmutablesMark(key: PropertyKey): boolean {
  return typeof key === 'string' && key.startsWith('@@__IMMUTABLE_');
}

/** The members that a double was given or assigned, with the spec's functions in the place of their spies. */
export function givenMembers(double: object): Fields {
  const members: Fields = { ...double };
  for (const key of Reflect.ownKeys(members)) members[key] = originals.get(members[key] as object) ?? members[key];
  return members;
}

function standsFor(double: unknown, other: unknown): boolean {
  if (typeof double !== 'function') return false;
  if (!isObject(other)) return other !== undefined && originals.get(double) === other;
  return models.get(double)?.equals({ ...double }, other) ?? false;
}

const tester: Tester = (a, b) => standsFor(a, b) || standsFor(b, a) || undefined;
const substitute: Substitute = (value) => (models.has(value as object) ? givenMembers(value as object) : undefined);

/** One for each module or test bed, since a runner may forget its testers and serializers between spec files. */
export class AsGiven {
  #compares = false;
  #prints = false;

  constructor(private readonly library: MockLibrary) {}

  spy(spy: AnyFunction, original: AnyFunction): AnyFunction {
    this.#compare();
    originals.set(spy, original);
    return Object.defineProperty(spy, INSPECT, { value: () => original, configurable: true });
  }

  /** A class that inherits all from `mock`, so that its own members are only those that it is given. */
  model(mock: AnyFunction): Fields {
    function Model(this: unknown, ...args: unknown[]): unknown {
      return new.target ? Reflect.construct(mock, args, new.target) : Reflect.apply(mock, this, args);
    }
    Model.prototype = mock.prototype as object;
    Object.defineProperty(Model, INSPECT, { value: () => givenMembers(Model), configurable: true });
    return Object.setPrototypeOf(Model, mock) as Fields;
  }

  /** Has matchers and snapshots take a model for an object with its members. */
  noteModel(model: Fields): void {
    this.#compare();
    if (!this.#prints) this.library.snapshotWith?.(substitute);
    this.#prints = true;
    models.set(model, this.library);
  }

  #compare(): void {
    if (!this.#compares) this.library.compareWith?.(tester);
    this.#compares = true;
  }
}
