// Libraries such as @nestjs/cqrs find providers by their metadata. Nothing injects the part that does so, and so only(…)
// leaves it out. Which library reads which key is known for Nest's own, and is otherwise told from the words in its code.
import type { Declaration } from '../../graph/plan/binding';
import { type ModuleNode, isRootModule, moduleName } from '../../graph/plan/module';
import type { Plan } from '../../graph/plan/plan';
import type { Warning } from '../../metadata/errors/errors';
import { START_HOOKS } from '../../metadata/hooks';
import * as keys from '../../metadata/keys';
import { listOf, nameOf } from '../../metadata/errors/names';
import { type Fields, classOf, isClass } from '../../metadata/predicates';
import { methodsOf, parentOf } from '../../metadata/read/reflect';
import { nestTokenName } from '../installed/nest-token-name';

const KEYS_OF_MODULE = new Map([
  ['CqrsModule', /^__((command|query|events)Handler|saga)__$/],
  ['ScheduleModule', /^SCHEDULER?_(TYPE|NAME|(CRON|INTERVAL|TIMEOUT)_OPTIONS)$/],
  ['EventEmitterModule', /^EVENT_LISTENER_METADATA$/],
  ['BullModule', /^bull(mq)?:/],
  // invoke() reaches a resolver without it.
  ['GraphQLModule', /(?!)/],
]);

/** The keys that need no discovery: TypeScript's, Nest's, and those that guards, interceptors and Swagger read. */
const PLAIN_KEYS = new Set<unknown>([...Object.values(keys), 'host', 'class_serializer:options', '__sseOptions__']);
const PLAIN_PREFIX =
  /^(design:|__fastify_route_|swagger\/|graphql:|microservices:|websockets:|THROTTLER:|cache_module:|@?inversify)/;

export const isPlainKey = (key: unknown): boolean => PLAIN_KEYS.has(key) || PLAIN_PREFIX.test(textOf(key));

/** Words that the code of every such library has, so that they tell nothing. */
const COMMON_WORDS = /^(meta|metadata|key|options?|module|nest|nestjs|type|name|method|provider|instance|service|on)$/;

/** A module that looks through the providers of the application. */
interface Library {
  readonly module: ModuleNode;
  /** What does the looking, and is left out. */
  readonly missing: readonly Declaration[];
  readonly ownKeys: RegExp | undefined;
  readonly words: ReadonlySet<string>;
}

/** One warning for each kept provider and each library that would have registered it. */
export function undiscoveredProviders(plan: Plan): Warning[] {
  const all = plan.declarations();
  const libraries = [...new Set(all.filter(seeks).map(({ module }) => module))].map((it) => libraryOf(plan, it));
  if (libraries.every(({ missing }) => missing.length === 0)) return [];

  // A library is opaque if its code names none of the keys in use. It may then read any key.
  let opaque: Library[] | undefined;
  const findOpaque = (): Library[] => {
    const unknown = libraries.filter(({ ownKeys }) => !ownKeys);
    const marks = unknown.length > 0 ? new Set(all.flatMap((it) => [...marksOf(it).keys()])) : [];
    const shown = new Set([...marks].flatMap((key) => readersOf(key, libraries)));
    return unknown.filter((library) => !shown.has(library));
  };
  return plan.bindings(all).flatMap((binding) =>
    [...marksOf(binding)].flatMap(([key, isOnHandler]) => {
      let readers = readersOf(key, libraries);
      // What is on a controller or a handler is nearly always for a guard.
      if (readers.length === 0 && !isOnHandler && !isKnown(key)) readers = opaque ??= findOpaque();
      const isLeftOut = readers.length > 0 && readers.every(({ missing }) => missing.length > 0);
      return isLeftOut ? [warningFor(plan, binding, key, readers)] : [];
    }),
  );
}

/** The providers that one of Nest's libraries would register, if the part of it that looks for them is not imported. */
export function withoutTheirLibrary(plan: Plan, library: string): Set<unknown> {
  const all = plan.declarations();
  if (all.some((it) => moduleName(it.module) === library && seeks(it))) return new Set();
  const isOwn = (key: unknown): boolean => KEYS_OF_MODULE.get(library)!.test(textOf(key));
  return new Set(all.filter((it) => [...marksOf(it).keys()].some(isOwn)).map(({ token }) => token));
}

function seeks({ token, needs }: Declaration): boolean {
  const isService = (it: unknown): boolean => isClass(it) && it.name === 'DiscoveryService';
  return !isService(token) && needs.some((it) => isService(it.token) || nestTokenName(it.token) === 'ModulesContainer');
}

function libraryOf(plan: Plan, module: ModuleNode): Library {
  const members = plan.catalog.declaredIn([module]);
  const seekers = members.filter(seeks);
  const users = new Set(seekers);
  for (const user of users)
    for (const it of members) if (it.needs.some(({ token }) => token === user.token)) users.add(it);
  // Discovery starts in a hook of the class that injects DiscoveryService, or of a consumer, or else in a constructor.
  const starts = ({ kind, source }: Declaration): boolean =>
    kind === 'class' && START_HOOKS.some((hook) => hook in (((source as Fields).prototype as object) ?? {}));
  const starters = [seekers.filter(starts), [...users].filter(starts), seekers].find((it) => it.length > 0)!;

  const ownKeys = KEYS_OF_MODULE.get(moduleName(module));
  const helpers = seekers.flatMap(({ needs }) => members.filter((it) => needs.some(({ token }) => token === it.token)));
  const code = ownKeys
    ? []
    : [...users, ...helpers].flatMap(({ kind, source }) => (kind === 'value' ? [] : codeOf(source)));
  return {
    module,
    missing: starters.filter((it) => !plan.bindingOf(it)),
    ownKeys,
    words: new Set(wordsIn([moduleName(module), ...code].join(' '))),
  };
}

function codeOf(source: unknown): string[] {
  const texts: string[] = [];
  for (let it = source as object | undefined; it; it = parentOf(it)) texts.push(Function.prototype.toString.call(it));
  return texts;
}

/** The keys on a provider's class and methods that a library may look for, and whether each is only on handlers. */
function marksOf({ role, kind, source, token, origin, global }: Declaration): Map<unknown, boolean> {
  const marks = new Map<unknown, boolean>();
  const type =
    kind === 'class' ? source : kind === 'value' ? classOf(source) : kind === 'factory' && origin === 'real' && token;
  if ((role !== 'provider' && role !== 'controller') || origin === 'mocked' || global || !isClass(type)) return marks;
  const note = (found: unknown[], isOnHandler: boolean): void => {
    for (const key of found) if (!isPlainKey(key)) marks.set(key, isOnHandler && marks.get(key) !== false);
  };
  const isHandler = (found: unknown[]): boolean =>
    [keys.METHOD, keys.PATTERN, keys.SUBSCRIBE_MESSAGE, keys.RESOLVER_TYPE].some((key) => found.includes(key));
  const prototype = (type.prototype ?? {}) as object;
  const onClass = [...allKeys(type), ...allKeys(prototype)];
  note(onClass, role === 'controller' || onClass.includes(keys.ENTRY_PROVIDER));
  for (const [name, method] of methodsOf(prototype)) {
    const found = [...allKeys(method), ...allKeys(prototype, name), ...allKeys(type, name)];
    note(found, isHandler(found));
  }
  return marks;
}

function allKeys(target: object, member?: string): unknown[] {
  return Reflect.getMetadataKeys(target, member as string);
}

function isKnown(key: unknown): boolean {
  return [...KEYS_OF_MODULE.values()].some((pattern) => pattern.test(textOf(key)));
}

/** The libraries that are known to read a key, or else those whose code has the most of its words. */
function readersOf(key: unknown, libraries: readonly Library[]): Library[] {
  const known = libraries.filter(({ ownKeys }) => ownKeys?.test(textOf(key)));
  if (known.length > 0) return known;
  const words = wordsIn(textOf(key));
  const scores = libraries.map((it) => (it.ownKeys ? 0 : words.filter((word) => it.words.has(word)).length));
  const needed = Math.max(1, words.length / 2, ...scores);
  return libraries.filter((_, index) => scores[index]! >= needed);
}

function textOf(key: unknown): string {
  return typeof key === 'string' ? key : typeof key === 'symbol' ? (key.description ?? '') : nameOf(key);
}

function wordsIn(text: string): string[] {
  const words = (text.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])/g) ?? []).map((word) => word.toLowerCase());
  return words.filter((word) => word.length > 2 && !COMMON_WORDS.test(word)).map((word) => word.replace(/s$/, ''));
}

function warningFor(plan: Plan, provider: Declaration, key: unknown, readers: readonly Library[]): Warning {
  // A class names only the first of its forms.
  const toAdd = ({ module, missing }: Library): string =>
    !isRootModule(module) && plan.moduleFor(module.type) === module
      ? moduleName(module)
      : listOf(missing, ({ token }) => nameOf(token));
  const either = (name: (library: Library) => string): string => [...new Set(readers.map(name))].join(' or ');
  const [modules, name] = [either(({ module }) => moduleName(module)), nameOf(provider.token)];
  const fault = readers[0]!.ownKeys
    ? `${name} is never registered: only(…) left out the part of ${modules} that finds it.`
    : `${name} has the metadata ${nameOf(key)}, and only(…) left out the part of ${modules} that may look for it.`;
  return { code: 'UNDISCOVERED_PROVIDER', message: `${fault}\nFix: add ${either(toAdd)} to only(…), and call init().` };
}
