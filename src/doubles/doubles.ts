import type { Unstubbed } from '../container/test-run';
import type { Recipe } from '../graph/plan/binding';
import { NestboxError } from '../errors/errors';
import { nameOf, labelOf } from '../errors/names';
import { type AnyFunction, type Fields, hasFields, isObject } from '../host/predicates';
import { DeepMocks } from './deep-mock';
import type { LoadLibrary, MockFunction, MockLibrary } from './libraries/library';
import type { MockFactory } from './mocked';
import { FunctionTokens } from './function-tokens';
import { copyMember } from './partials/copy-member';
import { Partials } from './partials/partials';
import { Spies } from './spies';
import type { Explain } from './unstubbed';
import type { Caller } from './functions/members';
import type { CallFollower } from '../graph/plan/settings';

/** Makes the doubles of one builder, from its runner's library and its mocker. */
export class Doubles {
  readonly functionTokens = new FunctionTokens();
  /** Set where background work is tracked. It makes each call of a double or a spy. */
  follower: CallFollower | undefined;
  readonly #shared = new Map<unknown, unknown>();
  readonly #spied = new WeakMap<object, unknown>();
  readonly #classes = new Map<unknown, unknown>();
  #deepMocks: DeepMocks | undefined;
  #partials: Partials | undefined;

  /** @param unstubbed What the spec or the test run has chosen, if anything. */
  constructor(
    private readonly loadLibrary: LoadLibrary,
    private readonly given: MockFactory | undefined,
    private readonly unstubbed: Unstubbed | undefined,
    private readonly explain: Explain,
  ) {}

  /** What the mocker gives for a token; `undefined` if it declines. */
  fromMocker(token: unknown): unknown {
    const { given } = this;
    if (!given) return undefined;
    if (!isGolevelupsCreateMock(given)) return given(token as string);
    // createMock's doubles behave as `unstubbed: 'mock'`. If another setting is chosen, nestbox's own take their place.
    return (this.unstubbed ?? 'mock') === 'mock' || !this.#hasRunnersLibrary() ? given() : this.#deep(token);
  }

  /** The one double that a token has in a module graph. The mocker is asked once, even if it declines. */
  shared(token: unknown, useDefault: boolean, real?: Recipe): unknown {
    this.noteReal(token, real);
    if (!this.#shared.has(token)) this.#shared.set(token, this.fromMocker(token));
    if (useDefault && this.#shared.get(token) === undefined) this.#shared.set(token, this.#deep(token));
    return this.#shared.get(token);
  }

  /** A double also has the getters of the class that its token was to be built from. */
  noteReal(token: unknown, provider: unknown): void {
    if (isObject(provider)) this.#classes.set(token, provider.useClass ?? provider.useExisting);
  }

  /** The mocker's double, or else a default one. */
  for(token: unknown): unknown {
    const double = this.fromMocker(token);
    return double === undefined ? this.#deep(token) : double;
  }

  /**
   * A deep mock that has the members of `partial`. The mocker's double is used if `preferMocker`, or if the runner
   * has none of its own.
   */
  partial(token: unknown, partial: Fields, preferMocker: boolean): unknown {
    const custom = preferMocker || !this.#hasRunnersLibrary() ? this.fromMocker(token) : undefined;
    if (custom !== undefined) {
      if (hasFields(custom)) for (const key of enumerableKeys(partial)) copyMember(partial, custom, key);
      return custom;
    }
    const mocks = this.#mocks(token);
    return (this.#partials ??= new Partials(this.loadLibrary()!, mocks)).of(
      token,
      partial,
      this.functionTokens.has(token),
    );
  }

  stub(implementation?: AnyFunction): MockFunction {
    return this.#library('stub()').fn(implementation);
  }

  /** Without a mock library this throws now, and not in the middle of a build. */
  spies(token: unknown): Spies {
    this.#library('useSpy()');
    return new Spies(token, this.#mocks(token).members, this.#spied);
  }

  verify(): void {
    this.#deepMocks?.verifier.verify();
  }

  #hasRunnersLibrary(): boolean {
    const library = this.loadLibrary();
    return library !== undefined && !library.isForeign;
  }

  #deep(token: unknown): unknown {
    const [mocks, place] = [this.#mocks(token), { token, path: '' }];
    return this.functionTokens.has(token) ? mocks.constructible(place) : mocks.object(place);
  }

  #mocks(token: unknown): DeepMocks {
    const library = this.loadLibrary() ?? this.#library(`A double for ${nameOf(token)}`);
    const caller: Caller = (place, perform) =>
      this.follower ? this.follower(labelOf(place.token) + place.path, perform) : perform();
    return (this.#deepMocks ??= new DeepMocks(
      library,
      this.unstubbed ?? 'undefined',
      this.explain,
      this.#classes,
      caller,
    ));
  }

  #library(subject: string): MockLibrary {
    const library = this.loadLibrary();
    if (library) return library;
    const reason = `${subject} needs a mock library, and Jest's is not available here.`;
    const fix =
      "under Vitest import from 'nestbox/vitest'. Under another runner, npm install --save-dev jest-mock. " +
      'Or pass a mocker, as in .useMocker((token) => sinon.createStubInstance(token)), ' +
      'and spy with .wrap((real) => sinon.spy(real)).';
    throw new NestboxError('NO_DOUBLES', reason, { fix });
  }
}

/**
 * @golevelup's takes a partial to build on, not a token: given a class, it would write to the class. Each project has its own
 * copy, so it is told by its signature, `createMock(partial = {}, options = {})`, and not by identity.
 */
function isGolevelupsCreateMock(mocker: MockFactory): boolean {
  return mocker.name === 'createMock' && /^[^(]*\(partial = /.test(String(mocker));
}

function enumerableKeys(object: object): PropertyKey[] {
  return Reflect.ownKeys(object).filter((key) => Object.prototype.propertyIsEnumerable.call(object, key));
}
