import { NestboxError } from '../errors/errors';
import type { TaggedDependency } from '../metadata/read/inversify';
import { listOf, nameOf } from '../errors/names';
import type { Fields } from '../host/predicates';

const { isDeepStrictEqual, inspect } = process.getBuiltinModule('node:util');

/** A token, and the Inversify tags that tell it from other uses of that token. */
export interface Identifier {
  readonly token: unknown;
  readonly tags?: Fields | undefined;
}

/** One dependency of a unit: all that ask for the same identifier share it. */
export interface Slot extends Identifier {
  readonly tags: Fields;
  readonly many: boolean;
  /** Its token in the container. Being unique, it never meets a builtin such as `Reflector`. */
  readonly key: symbol;
}

export function describeIdentifier({ token, tags = {} }: Identifier): string {
  return Reflect.ownKeys(tags).length > 0
    ? `${nameOf(token)} ${inspect(tags, { breakLength: Infinity })}`
    : nameOf(token);
}

/** The dependencies of a unit and of its exposed collaborators. */
export class Slots {
  readonly all: Slot[] = [];

  constructor(private readonly unit: unknown) {}

  for({ token, tags = {}, many = false }: TaggedDependency): Slot {
    const known = this.all.find(
      (slot) => slot.token === token && slot.many === many && isDeepStrictEqual(slot.tags, tags),
    );
    if (known) return known;
    const slot = { token, tags, many, key: Symbol(describeIdentifier({ token, tags })) };
    this.all.push(slot);
    return slot;
  }

  /** Those with exactly these tags, or else those that have at least these. A bare token has none. */
  matching({ token, tags = {} }: Identifier): Slot[] {
    const keys = Reflect.ownKeys(tags);
    const wider = this.all.filter(
      (slot) => slot.token === token && keys.every((key) => isDeepStrictEqual(slot.tags[key], tags[key])),
    );
    const exact = wider.filter((slot) => Reflect.ownKeys(slot.tags).length === keys.length);
    return exact.length > 0 ? exact : wider;
  }

  /** The one slot that an identifier means. */
  one(identifier: Identifier): Slot {
    const [slot, ...others] = this.matching(identifier);
    const name = describeIdentifier(identifier);
    if (!slot)
      throw new NestboxError('UNKNOWN_TOKEN', `${name} is not a dependency of ${nameOf(this.unit)}.\n${this.list()}`);
    if (others.every(({ tags }) => isDeepStrictEqual(tags, slot.tags))) return slot;
    const choices = listOf([slot, ...others], describeIdentifier);
    const reason = `${name} is ambiguous in ${nameOf(this.unit)}, which has: ${choices}.`;
    const fix = 'pass the tags as the second argument.';
    throw new NestboxError('AMBIGUOUS_TOKEN', reason, { fix });
  }

  list(): string {
    return `Its dependencies are: ${this.all.map(describeIdentifier).join(', ') || 'none'}.`;
  }
}
