import { Loading, emptyPlan } from '../container/loading';
import { report } from '../container/report';
import { isLostType, lostTypeWarning, whyLost } from '../graph/check/lost-type';
import { rootModule } from '../graph/plan/module';
import { type ClassDescription, describeClass } from '../metadata/read/classes';
import { NestboxError } from '../errors/errors';
import { type TaggedDependency, describeAnyClass } from '../metadata/read/inversify';
import type { CallSite, PlacedWarning } from '../errors/places';
import type { Provider, Type } from '../metadata/types';
import { labelOf, nameOf } from '../errors/names';
import type { Doubles } from '../doubles/doubles';
import { type Identifier, type Slot, Slots, describeIdentifier } from './slots';
import { importOf } from '../nest/compile/import-of';

/** A `mock(…)`, with the value that it ended in. */
export interface UnitMock extends Identifier {
  readonly place: CallSite;
  readonly make: (doubles: Doubles) => unknown;
}

interface UnitSetup {
  readonly unit: Type<object>;
  readonly mocks: readonly UnitMock[];
  /** The class to build for each exposed token. */
  readonly exposed: ReadonlyMap<unknown, { readonly type: Type<object>; readonly place: CallSite }>;
}

interface BuiltUnit {
  readonly unit: unknown;
  get(identifier: Identifier): unknown;
}

/** Builds a class and its exposed collaborators as one module, in which every other dependency is a double. */
export function buildUnit({ unit, mocks, exposed }: UnitSetup, doubles: Doubles): BuiltUnit {
  const slots = new Slots(unit);
  const descriptions = new Map<unknown, ClassDescription>();
  // A collaborator that points back at the unit gets the unit; the unit's own class as its dependency is a double.
  const realFor = ({ token }: Identifier, consumer: Type): Type<object> | undefined =>
    mocks.some((mock) => mock.token === token)
      ? undefined
      : token === unit && consumer !== unit
        ? unit
        : exposed.get(token)?.type;
  const warnings: PlacedWarning[] = [];
  const real = new Map<Slot, Type>();
  const classes = new Set([unit]);
  for (const type of classes) {
    const needs = describeAnyClass(type).map((need) => {
      checkToken(type, need);
      const slot = slots.for(need);
      const collaborator = realFor(slot, type);
      if (collaborator) {
        classes.add(collaborator);
        real.set(slot, collaborator);
      }
      if (isLostType(need.token) && !collaborator && !isMeant(need, mocks))
        warnings.push(lostTypeWarning(type, need, importOf(type, need)));
      // With `forward` on every edge, any cycle between real classes can be built.
      return {
        token: collaborator && !slot.many ? collaborator : slot.key,
        key: need.key,
        optional: false,
        forward: true,
      };
    });
    const lacksMetadata = describeClass(type).lacksMetadata && type.length > needs.length;
    descriptions.set(type, { needs, lacksMetadata, options: undefined, isEntry: false, hasClassEnhancers: false });
  }

  doubles.functionTokens.noteClasses(classes);
  const given = new Map<Slot, UnitMock>();
  const unused = (call: string, place: CallSite): void => {
    const message = `${call} matches nothing in ${nameOf(unit)}.\n${slots.list()}`;
    warnings.push({ code: 'UNUSED_OVERRIDE', message, place });
  };
  for (const mock of mocks) {
    if (slots.matching(mock).length > 0) given.set(slots.one(mock), mock);
    else unused(`mock(${describeIdentifier(mock)})`, mock.place);
  }
  for (const [token, { place }] of exposed) {
    if (token !== unit && !slots.all.some((slot) => slot.token === token)) unused(`expose(${nameOf(token)})`, place);
  }

  const providerFor = (slot: Slot): Provider => {
    const { key: provide, many, token } = slot;
    const collaborator = real.get(slot);
    if (collaborator)
      return { provide, useFactory: (instance: unknown) => (many ? [instance] : instance), inject: [collaborator] };
    const mock = given.get(slot);
    const value = mock ? mock.make(doubles) : doubles.for(token);
    return { provide, useValue: many && !Array.isArray(value) ? [value] : value };
  };
  const base = emptyPlan(`the test bed of ${nameOf(unit)}`, {
    describe: (type) => descriptions.get(type) ?? describeClass(type),
    rawValues: true,
    ignoresEnhancers: true,
  });
  report(base.settings.subject, warnings);
  const engine = new Loading(base).now(
    rootModule('TestBed', { providers: [...classes, ...slots.all.map(providerFor)] }),
    'mock it',
  );
  const get = (token: unknown): unknown => engine.resolver.get(engine.plan.root, token, { strict: true });
  return { unit: get(unit), get: (identifier) => get(slots.one(identifier).key) };
}

/** Inversify's tags, or a mock that names the type, show that a type such as `Object` is meant as the token. */
function isMeant({ token, optional, tags = {} }: TaggedDependency, mocks: readonly UnitMock[]): boolean {
  return optional || Reflect.ownKeys(tags).length > 0 || mocks.some((mock) => mock.token === token);
}

function checkToken(type: Type, need: TaggedDependency): void {
  const { token, key } = need;
  if (token != null) return;
  const place = typeof key === 'number' ? `parameter ${key}` : `property ${labelOf(key)}`;
  const [explanation, fix] = whyLost(token, importOf(type, need));
  const reason = `The type of ${place} of ${nameOf(type)} is undefined.\n${explanation}`;
  throw new NestboxError('MISSING_PROVIDER', reason, { fix: `${fix}.` });
}
