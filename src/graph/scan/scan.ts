import { isBlueprint, tokenOf } from '../../metadata/decorators/blueprint';
import { isKnownClass, readClass } from '../../metadata/read/classes';
import type { ProblemCode } from '../../errors/errors';
import * as keys from '../../metadata/keys';
import type { DynamicModule, Type } from '../../metadata/types';
import { messageOf, nameOf } from '../../errors/names';
import { isObject, isPromise, type Fields } from '../../host/predicates';
import { isForwardRef } from '../../metadata/read/forward-ref';
import type { ScannedModules } from '../plan/catalog';
import { type Findings, findingsAfter, problemIn } from '../plan/findings';
import { type Choice, type Form, chooseForms } from './choose-forms';
import {
  type Mocker,
  type ModuleDraft,
  type ModuleNode,
  classOfModule,
  draftModule,
  isDynamic,
  isGlobal,
  moduleName,
} from '../plan/module';
import { inNestsOrder } from './module-order';
import { type ModuleOverride, Overrides } from '../plan/overrides';
import { Plan } from '../plan/plan';
import { ModuleRegistry } from '../plan/module-registry';
import type { Steps } from '../steps';

/** The modules that a definition adds to a plan. */
export interface Scanned {
  readonly base: Plan;
  /** The module of the definition itself. It is missing only if that is a problem. */
  readonly entry: ModuleNode | undefined;
  readonly added: readonly ModuleNode[];
  /** The modules of `base`, and the added ones. */
  readonly graph: ScannedModules;
  readonly findings: Findings;
}

type Definition = Type<object> | DynamicModule;
type Choices = ReadonlyMap<ModuleOverride, Choice>;
type Field = 'imports' | 'providers' | 'controllers' | 'exports';

const NOT_MODULES = [
  { key: keys.INJECTABLE, what: 'a provider', field: 'providers' },
  { key: keys.CONTROLLER, what: 'a controller', field: 'controllers' },
  { key: keys.CATCH, what: 'an exception filter', field: 'providers' },
];

/**
 * Step 1. Follows the imports of `definition`. A module that is overridden is swapped here, so that nothing of it is
 * declared.
 */
export function* scan(base: Plan, definition: unknown): Steps<Scanned> {
  const unwrapped = new Map<unknown, unknown>();
  const selective = base.settings.overrides.selective();
  const choices = selective.length > 0 ? yield* formsToReplace(base, definition, selective, unwrapped) : new Map();
  const scanner = new Scanner(base, unwrapped, choices);
  const entry = yield* scanner.follow(definition);

  const { registry, mockedGlobals, findings } = scanner;
  const { modules: added, globals } = inNestsOrder(entry, scanner.found);
  const before = base.catalog.graph;
  const graph = {
    modules: before.modules.concat(added),
    globals: before.globals.concat(globals),
    registry,
    mockedGlobals,
  };
  return { base, entry, added, graph, findings };
}

/** Scans ahead to list every form of an overridden module class, and chooses those that each override means. */
function* formsToReplace(
  base: Plan,
  definition: unknown,
  selective: readonly ModuleOverride[],
  unwrapped: Map<unknown, unknown>,
): Steps<Choices> {
  const choices = new Map<ModuleOverride, Choice>(selective.map((it) => [it, { definitions: new Set() }]));
  const survey = new Scanner(base, unwrapped, choices, []);
  yield* survey.follow(definition);
  // Forms that are already in the plan compete too, so that a lazy module is replaced only if an eager one would be.
  const earlier = base.modules.flatMap(({ dynamic, importer }) => (importer ? { definition: dynamic, importer } : []));
  const imported = [...earlier, ...survey.forms!];
  // So do the forms that other replacements import.
  const brought = new Map<ModuleOverride, Form[]>();
  for (const override of selective) {
    const inner = new Scanner(base, unwrapped, choices, []);
    if (override.replacement) yield* inner.follow(override.replacement);
    brought.set(override, inner.forms!);
  }
  for (const override of selective) {
    const replacement = yield* survey.unwrap(override.replacement, undefined);
    const others = selective.flatMap((other) => (other.token === override.token ? [] : brought.get(other)!));
    choices.set(override, chooseForms(override, replacement, [...imported, ...others], base.settings));
  }
  return choices;
}

class Scanner {
  readonly found = new Set<ModuleDraft>();
  readonly findings = findingsAfter();
  readonly registry: ModuleRegistry;
  readonly mockedGlobals: Map<unknown, Mocker>;
  readonly #replacedBy = new Map<ModuleNode, ModuleOverride>();

  /**
   * @param unwrapped Each forwardRef is called once, as it may make a new dynamic module each time.
   * @param forms Given for a survey, which lists every import here and passes over one that fails.
   */
  constructor(
    private readonly base: Plan,
    private readonly unwrapped: Map<unknown, unknown>,
    private readonly choices: Choices,
    readonly forms?: Form[],
  ) {
    const { registry, mockedGlobals } = base.catalog.graph;
    this.registry = new ModuleRegistry(base.settings.mergesEqualModules, registry);
    this.mockedGlobals = new Map(mockedGlobals);
  }

  *follow(definition: unknown): Steps<ModuleNode | undefined> {
    const entry = yield* this.#include(definition, undefined, 0);
    // `found` grows while it is read.
    for (const module of this.found) if (!module.mock) yield* this.#read(module);
    return entry;
  }

  *#read(module: ModuleDraft): Steps {
    const imports: ModuleNode[] = [];
    /** The class that each import was written as, which an override may have replaced. */
    const written: unknown[] = [];
    const entries = this.#entries(module, 'imports');
    for (let index = 0; index < entries.length; index++) {
      const entry = entries[index];
      const target = yield* this.#include(entry, module, index);
      if (!target) continue;
      imports.push(target);
      written.push(classOfModule(this.unwrapped.get(entry) ?? entry));
    }
    const exports = new Set<unknown>();
    for (const entry of this.#entries(module, 'exports'))
      exports.add(isObject(entry) ? yield* this.#exported(entry, module) : entry);

    // An exported class stands for every import of that class, and for whatever replaced one.
    module.reExports = imports.filter(({ type }, index) => exports.has(written[index]) || exports.has(type));
    for (const { type } of module.reExports) exports.delete(type);
    for (const type of written) exports.delete(type);
    module.imports = imports;
    module.exports = exports;
    module.providers = this.#entries(module, 'providers');
    module.controllers = this.#entries(module, 'controllers');
  }

  /** The token or the module class that an object in `exports` stands for. */
  *#exported(entry: object, module: ModuleNode): Steps<unknown> {
    const value = isForwardRef(entry) || isPromise(entry) ? yield* this.unwrap(entry, module) : entry;
    return isDynamic(value) ? value.module : isObject(value) && 'provide' in value ? tokenOf(value) : value;
  }

  *#include(entry: unknown, importer: ModuleNode | undefined, index: number): Steps<ModuleNode | undefined> {
    const definition = isObject(entry) ? yield* this.unwrap(entry, importer) : entry;
    if (importer) this.forms?.push({ definition, importer });
    const override = this.#overrideOf(entry, definition, importer);
    // A replacement may be built from the class it replaces: TestDatabase imports Database.forRoot(…).
    const isItsPart = override && importer && this.#replacedBy.get(importer) === override && isDynamic(definition);
    if (!override || isItsPart || !isDefinition(definition))
      return this.#register(definition, importer, `Import ${index} of`);
    return yield* this.#includeOverridden(definition, override, importer);
  }

  *#includeOverridden(
    definition: Definition,
    override: ModuleOverride,
    importer: ModuleNode | undefined,
  ): Steps<ModuleNode | undefined> {
    if (override.mock)
      return this.#known(definition, importer) ?? (yield* this.#mock(definition, override.mock, importer));

    const replacement = yield* this.unwrap(override.replacement, importer);
    const module = this.#register(replacement, importer, `The replacement for ${nameOf(classOfModule(definition))} in`);
    if (!module) return undefined;
    if (this.found.has(module)) (module as ModuleDraft).global ||= isGlobal(definition);
    this.#replacedBy.set(module, override);
    this.registry.add(definition, module);
    return module;
  }

  #overrideOf(entry: unknown, definition: unknown, importer: ModuleNode | undefined): ModuleOverride | undefined {
    const { overrides, isReturnedBy } = this.base.settings;
    if (overrides.all.length === 0) return undefined;
    const type = classOfModule(definition);
    const owners = overrides.moduleTokens().filter((owner) => isReturnedBy?.(type, owner));
    const named = overrides.modules(entry, definition, type, ...owners);
    if (named.length === 0) return undefined;
    const matching = named.filter((it) => this.choices.get(it)?.definitions.has(definition) ?? true);
    const ambiguity = matching[0] && this.choices.get(matching[0])?.ambiguity;
    if (ambiguity && !this.findings.problems.some(({ message }) => message === ambiguity.message))
      this.findings.problems.push({ ...problemIn(importer, [], 'AMBIGUOUS_MODULE', ''), ...ambiguity });
    if (!this.forms) overrides.noteUse(matching, definition);
    return matching[0];
  }

  /** A container's root is always its own, even if the container above has the same module. */
  #known(definition: unknown, importer: ModuleNode | undefined): ModuleNode | undefined {
    return importer || this.base.modules.length > 1 ? this.registry.same(definition) : undefined;
  }

  #register(definition: unknown, importer: ModuleNode | undefined, place: string): ModuleNode | undefined {
    const known = this.#known(definition, importer);
    if (known || !this.#isModule(definition, importer, place)) return known;
    const module = draftModule(
      classOfModule(definition) as Type<object>,
      isDynamic(definition) ? definition : undefined,
      importer,
    );
    if (isBlueprint(definition)) module.blueprint = definition;
    return this.#add(definition, module);
  }

  #add(definition: unknown, module: ModuleDraft): ModuleNode {
    this.registry.add(definition, module);
    this.found.add(module);
    return module;
  }

  /** Scans the real modules apart, only to learn what they offer. */
  *#mock(original: Definition, mocker: Mocker, importer: ModuleNode | undefined): Steps<ModuleNode> {
    const real = yield* scan(Plan.empty({ ...this.base.settings, overrides: new Overrides() }), original);
    const providers = new Map<unknown, Fields>();
    for (const module of real.graph.modules)
      for (const recipe of module.providers) if (isObject(recipe)) providers.set(recipe.provide, recipe);
    const mock: Mocker = (token) => mocker(token, providers.get(token));
    for (const token of exportsOf(real.graph.globals)) this.mockedGlobals.set(token, mock);
    const type = Object.defineProperty(class {}, 'name', { value: nameOf(classOfModule(original)) });
    const exports = exportsOf(real.entry ? [real.entry] : []);
    return this.#add(original, {
      ...draftModule(type, undefined, importer),
      global: isGlobal(original),
      exports,
      mock,
      real: real.added,
    });
  }

  /** The class's entries, then the dynamic module's. They are read afresh, since specs redefine them. */
  #entries(module: ModuleNode, field: Field): readonly unknown[] {
    const own = this.#list(module, field, readClass(field, module.type));
    return module.dynamic ? own.concat(this.#list(module, field, module.dynamic[field])) : own;
  }

  #list(module: ModuleNode, field: Field, value: unknown): readonly unknown[] {
    if (Array.isArray(value)) return value;
    if (isObject(value) && Symbol.iterator in value) return [...(value as unknown as unknown[])];
    if (value)
      this.#report(
        'INVALID_MODULE',
        module,
        `The ${field} of ${moduleName(module)} are ${nameOf(value)}.`,
        `make ${field} an array.`,
      );
    return [];
  }

  *unwrap(entry: unknown, importer: ModuleNode | undefined): Steps<unknown> {
    if (this.unwrapped.has(entry)) return this.unwrapped.get(entry);
    let value = entry;
    try {
      if (isForwardRef(value)) value = value.forwardRef();
    } catch (cause) {
      const where = importer ? ` in ${moduleName(importer)}` : '';
      this.#report(
        'INVALID_MODULE',
        importer,
        `A forwardRef${where} threw: ${messageOf(cause)}`,
        'have it return the module.',
      );
      if (this.forms) return undefined;
      value = class Unreadable {};
    }
    try {
      if (isPromise(value)) value = yield value;
    } catch (error) {
      // A survey ignores the error: the import may belong to a module that will be replaced.
      if (this.forms) return undefined;
      throw error;
    }
    this.unwrapped.set(entry, value);
    return value;
  }

  #isModule(definition: unknown, importer: ModuleNode | undefined, place: string): boolean {
    const mistake = isKnownClass(definition) && NOT_MODULES.find(({ key }) => readClass(key, definition));
    if (isDefinition(definition) && !mistake) return true;
    const subject = importer ? `${place} ${moduleName(importer)}` : 'The root module';
    if (definition === undefined) {
      const fix =
        'if two files import each other, write forwardRef(() => TheModule); otherwise check the import statement';
      this.#report('UNDEFINED_IMPORT', importer, `${subject} is undefined.`, `${fix}.`);
    } else {
      const reason = `${subject} is ${nameOf(definition)}, which is ${mistake ? mistake.what : 'not a module'}.`;
      const fix = mistake
        ? `move it to ${mistake.field}.`
        : 'use a module class, an object with a `module` class, a promise of one, or a blueprint.';
      this.#report('INVALID_MODULE', importer, reason, fix);
    }
    return false;
  }

  #report(code: ProblemCode, module: ModuleNode | undefined, reason: string, fix: string): void {
    this.findings.problems.push(problemIn(module, [], code, reason, fix));
  }
}

/** The tokens that importing these modules offers, through re-exports too. */
function exportsOf(modules: readonly ModuleNode[]): Set<unknown> {
  const reached = new Set(modules);
  for (const { reExports } of reached) for (const next of reExports) reached.add(next);
  return new Set([...reached].flatMap(({ exports }) => [...exports]));
}

function isDefinition(value: unknown): value is Definition {
  return isKnownClass(classOfModule(value));
}
