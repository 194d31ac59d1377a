import type { Dependency } from '../../metadata/read/classes';
import type { Warning } from '../../errors/errors';
import { labelOf, nameOf } from '../../errors/names';

const STAND_INS = new Set<unknown>([Object, Function, String, Number, Boolean, Array, Symbol, BigInt, Promise]);

/** Whether a token is what TypeScript records for a type that no provider can have. */
export function isLostType(token: unknown): boolean {
  return STAND_INS.has(token);
}

/** For a dependency of such a type that got a double. */
export function lostTypeWarning(type: unknown, { token, key }: Dependency): Warning {
  const place = typeof key === 'number' ? `parameter ${key}` : `property ${labelOf(key)}`;
  const name = nameOf(token);
  return {
    code: 'LOST_TYPE',
    message:
      `The type of ${place} of ${nameOf(type)} is recorded as ${name}. It got a double, but an application cannot inject it.\n` +
      `${name} is what TypeScript records for an interface, a union, a primitive, an \`import type\` or a class in a file cycle.\n` +
      'Fix: import the class as a value, or name a token with @Inject(token).',
  };
}
