import type { Dependency } from '../../metadata/read/classes';
import { type Warning, explained } from '../../errors/errors';
import { labelOf, nameOf } from '../../errors/names';
import type { ClassImport } from '../plan/settings';

const STAND_INS = new Set<unknown>([Object, Function, String, Number, Boolean, Array, Symbol, BigInt, Promise]);

/** Whether a token is what TypeScript records for a type that no provider can have. */
export function isLostType(token: unknown): boolean {
  return STAND_INS.has(token);
}

/**
 * Why a dependency has such a type, or none at all, and what to do.
 * @param imported Set if the source imports a class as a value there, which only a cycle can have left undefined.
 */
export function whyLost(token: unknown, imported?: ClassImport): [explanation: string, fix: string] {
  const forward = `if two files import each other, write @Inject(forwardRef(() => ${imported?.name ?? 'TheClass'}))`;
  if (imported) {
    const { name, from } = imported;
    return [
      `${name} was still undefined when the decorator ran, since the import from '${from}' leads back to this file in a cycle.`,
      `if '${from}' is a barrel, import ${name} from its own file; ${forward}`,
    ];
  }
  const ofCycle = `import a class from its own file and not from a barrel; ${forward}`;
  if (token == null) {
    return [
      'Its type was still undefined when the decorator ran, as in an import cycle through a barrel, or was never recorded.',
      `${ofCycle}; otherwise check the import and emitDecoratorMetadata`,
    ];
  }
  return [
    `${nameOf(token)} is what TypeScript records for an interface, a union, a primitive or an \`import type\`, ` +
      'and for a class that an import cycle has left undefined, as a barrel can.',
    `name a token with @Inject(token), or take \`type\` out of the import; in a cycle, ${ofCycle}`,
  ];
}

/** For a dependency of such a type that got a double. */
export function lostTypeWarning(type: unknown, { token, key }: Dependency, imported?: ClassImport): Warning {
  const place = typeof key === 'number' ? `parameter ${key}` : `property ${labelOf(key)}`;
  const [explanation, fix] = whyLost(token, imported);
  const fault = `The type of ${place} of ${nameOf(type)} is recorded as ${nameOf(token)}. It got a double, but an application cannot inject it.`;
  return { code: 'LOST_TYPE', ...explained(`${fault}\n${explanation}`, `${fix}.`) };
}
