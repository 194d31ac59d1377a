import { tokenOf } from '../../metadata/decorators/blueprint';
import { type Dependency, readClass } from '../../metadata/read/classes';
import type { Problem, ProblemCode } from '../../errors/errors';
import { labelOf, listOf, nameOf, providerFor } from '../../errors/names';
import { PARAM_TYPES } from '../../metadata/keys';
import { read } from '../../metadata/read/reflect';
import type { Declaration } from '../plan/binding';
import { problemIn } from '../plan/findings';
import { asyncCallOf, isCall, missingOptions, missingRoot } from './dynamic-modules';
import { isLostType, whyLost } from './lost-type';
import { type ModuleNode, moduleName } from '../plan/module';
import type { Plan } from '../plan/plan';
import type { Source } from '../plan/settings';

type Advice = readonly [explanation: string, fix: string];
type Explanation = readonly [code: ProblemCode, ...Advice];

/** A search for a similar name reads the whole graph, so only this many are made. */
const SEARCHES = 25;

/** Explains why a module cannot see a token. */
export class Diagnosis {
  #searches = 0;

  constructor(private readonly plan: Plan) {}

  ofNeed(consumer: Declaration, module: ModuleNode, need: Dependency): Problem {
    const general = this.ofToken(module, need.token, consumer);
    const [code] = general;
    const particular =
      code === 'SKIPPED_PROVIDER'
        ? undefined
        : (this.#ofType(consumer, need) ?? this.#ofListed(consumer, need.token) ?? this.#ofBare(consumer, need.token));
    const [, explanation, fix] = particular ? [code, ...particular] : general;
    const unhelped = code === 'MISSING_PROVIDER' ? this.#ofOverride(need.token) : '';
    const place = typeof need.key === 'number' ? `at index ${need.key}` : `in property ${labelOf(need.key)}`;
    const sought =
      consumer.kind === 'alias'
        ? `${nameOf(consumer.token)} is an alias of ${nameOf(need.token)}.`
        : `${signature(consumer, need)} needs ${nameOf(need.token)} ${place}.`;
    return problemIn(module, [consumer.token, need.token], code, `${sought}\n${explanation}${unhelped}`, `${fix}.`);
  }

  ofToken(module: ModuleNode, token: unknown, consumer?: Declaration): Explanation {
    const name = nameOf(token);
    const here = moduleName(module);
    const owners = this.#providersOf(token);
    if (owners.some((owner) => !this.plan.bindingOf(owner))) {
      return ['SKIPPED_PROVIDER', 'only(…) left it out.', `add ${name} to only(…)`];
    }
    const near = owners.find((owner) => this.plan.catalog.visibility.reaches(module, owner.module));
    const owner = (near ?? owners[0])?.module;
    const mocked = near ? undefined : this.#ofMocked(module, token);
    if (mocked || !owner) return mocked ?? this.#ofMissing(module, token, consumer);
    const there = moduleName(owner);
    const isExported = owner.exports.has(token);
    if (!near && owner === this.plan.root) {
      const fix = `provide it in ${here}; in a spec, move it from the root providers to overrideProvider(${name}), and call useMocker()`;
      return ['NOT_IMPORTED', `${there} provides it, but a module does not see the providers of its importer.`, fix];
    }
    const source = this.#sourceOf(token, consumer);
    const isOfClass = isDeclaredByClass(owner, token);
    const needsCall = isCall(owner) && !(isOfClass && source?.isShared);
    // The table's call has none of the options that a provider of the class itself may rely on.
    const library = isOfClass ? undefined : source;
    const isUnseen = !near || (!isExported && !isOfClass);
    const ofCall = needsCall && isUnseen ? ofOtherCall(module, token, owner, consumer, library) : undefined;
    if (ofCall) return ofCall;
    if (!near) {
      const alsoExport = isExported ? '' : `, and ${name} to the exports of ${there}`;
      const fix = `add ${needsCall ? 'the same call of ' : ''}${there} to ${importsOf(module, consumer)}${alsoExport}`;
      return ['NOT_IMPORTED', `${there} provides it, but ${here} does not import ${there}.`, fix];
    }
    if (isExported) {
      return [
        'NOT_EXPORTED',
        `${there} exports it, but canExport hides it from ${here}.`,
        `let canExport allow ${here}`,
      ];
    }
    const relation = module.imports.includes(owner)
      ? `${here} imports ${there}, which`
      : `${here} sees ${there}, which`;
    const exported = owner.exports.size > 0 ? `only: ${listOf(owner.exports)}` : 'no provider';
    return [
      'NOT_EXPORTED',
      `${relation} provides it but exports ${exported}.`,
      `add ${name} to the exports of ${there}`,
    ];
  }

  #ofOverride(token: unknown): string {
    if (!this.plan.settings.overrides.provider(token)?.recipe) return '';
    return `\noverrideProvider(${nameOf(token)}) replaces only what a module declares, as in Nest.`;
  }

  #ofType({ kind, source }: Declaration, need: Dependency): Advice | undefined {
    if (kind !== 'class' || (need.token != null && !isLostType(need.token))) return undefined;
    return whyLost(need.token, this.plan.settings.importOf?.(source, need));
  }

  /** For a library's class that is listed among the providers of another module, and so lacks what its own has. */
  #ofListed(consumer: Declaration, missing: unknown): Advice | undefined {
    const { kind, token, source, module } = consumer;
    const library = kind === 'class' && token === source ? this.plan.settings.sourceOf?.(token) : undefined;
    const [name, here] = [nameOf(token), moduleName(module)];
    if (!library?.call || !isFromTable(library) || library.from === here) return undefined;
    const isImported = module.imports.some((it) => moduleName(it) === library.from);
    const alsoImport = isImported ? '' : `, and add ${library.call} to its imports`;
    const orDouble = this.#providersOf(missing).length === 0 ? this.#orDouble(missing, consumer) : '';
    return [
      `${name} comes from ${library.from}, which gives it what it needs.`,
      `remove ${name} from the providers of ${here}${alsoImport}${orDouble}`,
    ];
  }

  #ofBare(consumer: Declaration, token: unknown): Advice | undefined {
    const owners = this.#providersOf(token).map(({ module }) => module);
    const source = this.#sourceOf(token, consumer);
    const isOfAnother = source && isFromTable(source) && source.from !== moduleName(consumer.module);
    if (isOfAnother || this.#ofMocked(consumer.module, token) || token == null) return undefined;
    return missingOptions(this.plan, consumer.module, token, owners);
  }

  #isWrapped(token: unknown): boolean {
    return this.plan.settings.overrides.provider(token)?.wrap !== undefined;
  }

  #orDouble(token: unknown, consumer: Declaration | undefined): string {
    // check() lets no double fill a gap.
    if (this.plan.settings.isReal || this.#isWrapped(token)) return '';
    if (consumer && !this.plan.maySupply(consumer)) return ', or supply it with useMocker()';
    return `, or supply it with overrideProvider(${nameOf(token)}) or useMocker()`;
  }

  /** The library that a string may be from, where no type says otherwise. One that the graph has is the likeliest. */
  #guessSource(token: unknown, consumer: Declaration | undefined): Source | undefined {
    const type = consumer && parameterType(consumer, token);
    if (typeof token !== 'string' || (typeof type === 'function' && !isLostType(type))) return undefined;
    const guesses = this.plan.settings.guessSources?.(token) ?? [];
    return guesses.find(({ from }) => this.plan.modules.some((it) => moduleName(it) === from)) ?? guesses[0];
  }

  #sourceOf(token: unknown, consumer: Declaration | undefined): Source | undefined {
    return this.plan.settings.sourceOf?.(token, consumer && parameterType(consumer, token));
  }

  #providersOf(token: unknown): Declaration[] {
    const owners: Declaration[] = [];
    for (let plan: Plan | undefined = this.plan; plan; plan = plan.parent) {
      for (const it of plan.declared(token)) if (it.role === 'provider' && it.module !== plan.core) owners.push(it);
    }
    return owners;
  }

  /** A module under `useMocks()` has doubles for its exports alone. */
  #ofMocked(module: ModuleNode, token: unknown): Explanation | undefined {
    const provides = ({ providers }: ModuleNode): boolean => providers.some((entry) => tokenOf(entry) === token);
    const having = this.plan.modules.filter(({ real, exports }) => !exports.has(token) && real?.some(provides));
    const seen = having.find((it) => this.plan.catalog.visibility.reaches(module, it));
    const mocked = seen ?? (this.#providersOf(token).length === 0 ? having[0] : undefined);
    if (!mocked || token == null) return undefined;
    const [name, there, owner] = [nameOf(token), moduleName(mocked), mocked.real!.find(provides)!];
    const rule = 'useMocks() makes doubles only of what a module exports';
    if (owner !== mocked.real![0]) {
      const inner = moduleName(owner);
      const alsoExport = owner.exports.has(token) ? '' : `, and ${name} to the exports of ${inner}`;
      const fix = `add ${inner} to ${seen ? `the exports of ${there}` : `the imports of ${moduleName(module)}`}${alsoExport}`;
      return ['NOT_EXPORTED', `${inner} provides it inside ${there}, which does not export it. ${rule}.`, fix];
    }
    const alsoImport = seen ? '' : `, and ${there} to the imports of ${moduleName(module)}`;
    const fix = `add ${name} to the exports of ${there}${alsoImport}`;
    return ['NOT_EXPORTED', `${there} provides it but does not export it. ${rule}.`, fix];
  }

  #ofMissing(module: ModuleNode, token: unknown, consumer: Declaration | undefined): Explanation {
    const name = nameOf(token);
    const here = moduleName(module);
    if (token == null || isLostType(token)) return ['MISSING_PROVIDER', ...whyLost(token)];
    const isWrapped = this.#isWrapped(token);
    const none = isWrapped ? 'useSpy() and wrap() build on the real one, and no module' : 'No module';
    const orDouble = this.#orDouble(token, consumer);
    const source = this.#sourceOf(token, consumer);
    const likely = source ?? this.#guessSource(token, consumer);
    const root = consumer && missingRoot(consumer, token, likely?.from === here ? likely.call : undefined);
    // A class of a package that is not in the table may be what the root module provides.
    if (root && (!source || !isFromTable(source) || source.from === here)) return ['MISSING_PROVIDER', ...root];
    if (source) {
      const fix = source.fix ?? `add ${source.call} to ${importsOf(module, consumer)}`;
      return ['MISSING_PROVIDER', `${none} provides it. It comes from ${source.from}.`, fix + orDouble];
    }
    const imports = importsOf(module, consumer);
    const ifGuessed = likely ? `if it is a token of ${likely.from}, add ${likely.call} to ${imports}; otherwise ` : '';
    const own =
      consumer && asyncCallOf(consumer)
        ? `add a module that exports ${name} to ${imports}`
        : `add ${providerFor(token)} to the providers of ${here}`;
    const fix = ifGuessed + own + orDouble;
    if (isWrapped) return ['MISSING_PROVIDER', `${none} provides it.`, fix];
    const [other] = this.plan.declared(token);
    if (other)
      return [
        'MISSING_PROVIDER',
        `It is ${other.role === 'enhancer' ? 'an' : 'a'} ${other.role}, and only providers are injected.`,
        fix,
      ];
    const exists = `No module provides it. ${here} provides: ${listOf(this.plan.catalog.providedBy(module))}.`;
    const hint = this.hint(token);
    return ['MISSING_PROVIDER', hint ? `${exists}\n${hint}` : exists, fix];
  }

  /** Points at a declared token that `token` was probably meant to be. */
  hint(token: unknown): string | undefined {
    if (this.#searches === SEARCHES) return undefined;
    this.#searches++;
    const label = plainName(token);
    const others = this.plan
      .declarations()
      .filter((binding) => binding.token !== token && binding.role !== 'module' && binding.role !== 'builtin');
    const twin = others.find((other) => plainName(other.token) === label);
    if (twin) {
      const where = `${moduleName(twin.module)} provides`;
      return typeof twin.token === typeof token
        ? `${where} another ${typeof token === 'function' ? 'class' : typeof token} of the same name: is it defined twice, or loaded by two paths?`
        : `${where} ${nameOf(twin.token)}, a ${typeof twin.token === 'function' ? 'class' : typeof twin.token} of the same name. Did you mean that token?`;
    }
    const near = others.find((other) => isNear(label.toLowerCase(), plainName(other.token).toLowerCase()));
    return near && `Did you mean ${nameOf(near.token)}, from ${moduleName(near.module)}?`;
  }
}

/** For what a call such as register() has made in a module that `module` does not see. */
function ofOtherCall(
  module: ModuleNode,
  token: unknown,
  owner: ModuleNode,
  consumer: Declaration | undefined,
  library: Source | undefined,
): Explanation | undefined {
  const isExported = owner.exports.has(token);
  if (!library?.call && !isExported) return undefined;
  // The call that users write may hand over to another module, which it exports.
  let outer = owner;
  while (
    outer.importer &&
    outer.importer !== module &&
    isCall(outer.importer) &&
    outer.importer.reExports.includes(outer)
  )
    outer = outer.importer;
  const [here, there, holder] = [moduleName(module), moduleName(outer), outer.importer];
  if (!holder || holder === module) return undefined;
  const add = `add ${library?.call ?? `the same call of ${there}`} to ${importsOf(module, consumer)}`;
  const mayExport = isExported && module.imports.includes(holder);
  const orExport = mayExport ? `, or ${there} to the exports of ${moduleName(holder)}` : '';
  const explanation = `It comes from a call of ${library?.from ?? there} in ${moduleName(holder)}, which ${here} does not see.`;
  return ['NOT_IMPORTED', explanation, add + orExport];
}

function isDeclaredByClass(module: ModuleNode, token: unknown): boolean {
  const { type } = module.real?.[0] ?? module;
  return [readClass('providers', type)].flat().some((entry) => tokenOf(entry) === token);
}

/** Only the table of libraries names a module as the source. Any other source is a package. */
function isFromTable({ from }: Source): boolean {
  return from.endsWith('Module');
}

function parameterType({ kind, source, needs }: Declaration, token: unknown): unknown {
  const key = needs.find((need) => need.token === token)?.key;
  return kind === 'class' && typeof key === 'number'
    ? read<unknown[]>(PARAM_TYPES, source as object)?.[key]
    : undefined;
}

function importsOf(module: ModuleNode, consumer: Declaration | undefined): string {
  const call = consumer && asyncCallOf(consumer);
  return call ? `the \`imports\` option of ${call}` : `the imports of ${moduleName(module)}`;
}

function plainName(token: unknown): string {
  return typeof token === 'symbol' ? (token.description ?? '') : labelOf(token);
}

/** `OrdersService(Clock, ?)`: the arguments, with a mark at the one that fails. */
function signature({ token, source, kind, needs }: Declaration, failing: Dependency): string {
  const name = kind === 'class' ? nameOf(source) : `${nameOf(token)}'s factory`;
  if (typeof failing.key !== 'number') return name;
  const parameters = listOf(
    needs.filter(({ key }) => typeof key === 'number'),
    (need) => (need === failing ? '?' : nameOf(need.token)),
  );
  return `${name}(${parameters})`;
}

/** Whether two names differ only in one short stretch, as a typo or a plural does. */
export function isNear(a: string, b: string): boolean {
  const shorter = Math.min(a.length, b.length);
  let start = 0;
  while (start < shorter && a[start] === b[start]) start++;
  let end = 0;
  while (start + end < shorter && a.at(-1 - end) === b.at(-1 - end)) end++;
  return Math.max(a.length, b.length) - start - end <= Math.min(2, Math.floor(shorter / 3));
}
