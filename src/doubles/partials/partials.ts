import { type AnyFunction, type Fields, MOCK_MARK, isMockFunction, isPlainObject } from '../../host/predicates';
import { type DeepMocks, setOrDefine } from '../deep-mock';
import type { MockLibrary } from '../libraries/library';
import { type Place, below } from '../unstubbed';
import { AsGiven, givenMembers } from './as-given';
import { copyMember } from './copy-member';
import { functionsIn, groupsClient, hasMethods, isClient, isConstructor, isFilledIn } from './nested';
import { PrivateMembers } from './private-members';

/** The double of each object of one partial, which may contain itself. */
type Seen = Map<unknown, Fields>;

/** Makes doubles that have the members of what the spec gave, which itself stays untouched. */
export class Partials {
  readonly #asGiven: AsGiven;

  constructor(
    library: MockLibrary,
    private readonly mocks: DeepMocks,
  ) {
    this.#asGiven = new AsGiven(library);
  }

  /** @param isFunction Whether the token provides a function. */
  of(token: unknown, partial: Fields, isFunction: boolean): unknown {
    const [{ mocks }, place] = [this, { token, path: '' }];
    if (typeof partial === 'function')
      return MOCK_MARK in partial ? mocks.model(place, partial) : this.#function(place, partial);
    if (!isPlainObject(partial)) {
      // A Map or a Date would break behind a proxy.
      return Object.prototype.toString.call(partial) === '[object Object]' ? this.#instance(place, partial) : partial;
    }
    if (Reflect.ownKeys(partial).length === 0) return isFunction ? mocks.constructible(place) : mocks.object(place);
    return this.#fill(place, partial, new Map(), isFunction && hasMethods(partial) ? this.#model(place) : undefined);
  }

  /** An instance keeps its prototype by being the base of the double, and each method gets a spy. */
  #instance(place: Place, base: object): object {
    const { mocks } = this;
    const privates = PrivateMembers.of(base);
    if (!privates) return new Proxy(base, mocks.traps(place, { given: () => base }));
    const convert = (at: Place, value: unknown, double: Fields): unknown =>
      typeof value === 'function'
        ? mocks.members.spy(at, value as AnyFunction, privates.bind(value as AnyFunction, double))
        : value;
    const traps = mocks.traps(place, { given: () => base, convert });
    return new Proxy(base, { ...traps, set: (_, key, value) => traps.set!(base, key, value, base) });
  }

  #model(place: Place): Fields {
    const { members } = this.mocks;
    const mock = this.mocks.constructible(place);
    const model = new Proxy(this.#asGiven.model(mock), {
      set: (target, key, value: unknown): boolean => {
        if (typeof value === 'function' && isMockFunction(value)) members.adopt(below(place, key), value);
        return setOrDefine(target, key, value);
      },
    });
    const toJSON = members.create(below(place, 'toJSON'), () => givenMembers(model));
    Object.assign(mock, { toJSON });
    this.#asGiven.noteModel(model);
    return model;
  }

  #fill(place: Place, partial: Fields, seen: Seen, model?: Fields): Fields {
    const double: Fields = model ?? new Proxy({}, this.mocks.traps(place, { given: () => givenMembers(double) }));
    seen.set(partial, double);
    const convert = (value: unknown, key: PropertyKey): unknown =>
      isPlainObject(value) && hasMethods(value) && !seen.has(value)
        ? this.#fill(below(place, key), value, seen)
        : this.#member(below(place, key), value, seen);
    for (const key of Reflect.ownKeys(partial)) copyMember(partial, double, key, convert);
    return double;
  }

  #member(place: Place, value: unknown, seen: Seen): unknown {
    if (typeof value === 'function') return this.#function(place, value as AnyFunction);
    if (!isPlainObject(value)) return value;
    return seen.get(value) ?? (isFilledIn(value) ? this.#view(place, value, seen) : this.#data(place, value, seen));
  }

  /** A spy, unless it is a mock function already, or a class. */
  #function(place: Place, given: AnyFunction): AnyFunction {
    const { members } = this.mocks;
    if (isMockFunction(given)) return members.adopt(place, given);
    return isConstructor(given) ? given : this.#asGiven.spy(members.spy(place, given), given);
  }

  /** A client may be state that the spec shares, so reads and writes go through to it. */
  #view(place: Place, base: Fields, seen: Seen): Fields {
    const convert = (at: Place, value: unknown): unknown => this.#member(at, value, seen);
    const view = new Proxy(thawed(base), this.mocks.traps(place, { given: () => base, convert })) as Fields;
    seen.set(base, view);
    return view;
  }

  /** Data is handed out as it is. The spec's own mock functions in it still get a name and `calledWith`. */
  #data(place: Place, data: Fields, seen: Seen): Fields {
    for (const [given, path] of functionsIn(data))
      if (isMockFunction(given)) this.mocks.members.adopt({ ...place, path: place.path + path }, given);
    if (!groupsClient(data)) return data;
    const group = new Proxy(thawed(data), {
      get: (target, key): unknown =>
        isClient(target[key]) ? this.#member(below(place, key), target[key], seen) : target[key],
    });
    seen.set(data, group);
    return group;
  }
}

/** A proxy may not misreport the fields of a frozen object. */
function thawed(object: Fields): Fields {
  return Object.isExtensible(object) ? object : { ...object };
}
