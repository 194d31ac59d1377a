import { tokenOf } from '../metadata/blueprint';
import { isKnownClass, readClass } from '../metadata/classes';
import * as keys from '../metadata/keys';
import type { DynamicModule, Type } from '../metadata/types';
import { isForwardRef, isObject, isPromise, messageOf, nameOf } from '../metadata/values';
import { arrange } from './arrange';
import type { ModuleNode } from './model';
import { type ModuleOverride, Overrides } from './overrides';
import { Plan, classOfModule, createModule, isGlobal, moduleName } from './plan';
import { isDynamic } from './registry';
import type { Steps } from './steps';

type Definition = Type<object> | DynamicModule;
type Field = 'imports' | 'providers' | 'controllers' | 'exports';

const NOT_MODULES = [
  [keys.INJECTABLE, 'a provider', 'providers'],
  [keys.CONTROLLER, 'a controller', 'controllers'],
  [keys.CATCH, 'an exception filter', 'providers'],
] as const;

/** A field of a module: its class's entries, then its dynamic ones. Read afresh, since specs redefine them. */
export function entriesOf(module: ModuleNode, field: Field): readonly unknown[] {
  const declared = listIn(module, field, readClass(field, module.type));
  const added = listIn(module, field, module.dynamic?.[field]);
  return added.length === 0 ? declared : declared.length === 0 ? added : [...declared, ...added];
}

function listIn(module: ModuleNode, field: Field, value: unknown): readonly unknown[] {
  if (Array.isArray(value)) return value;
  if (isObject(value) && Symbol.iterator in value) return [...(value as unknown as Iterable<unknown>)];
  if (value) {
    const message = `The ${field} of ${moduleName(module)} are ${nameOf(value)}.\nFix: make ${field} an array.`;
    module.plan.report('INVALID_MODULE', module, [], message);
  }
  return [];
}

/** Finds the modules below `entry` that the plan does not have yet, and adds them in Nest's order. */
export function* scan(plan: Plan, entry: unknown, shared: boolean): Steps<ModuleNode | undefined> {
  const scanner = new Scanner(plan, shared);
  const root = yield* scanner.include(entry, undefined, 0);
  // `found` grows while it is read.
  for (const module of scanner.found) if (!module.mocked) yield* scanner.connect(module);
  if (root && scanner.found.length > 0) plan.addModules(arrange(root, scanner.found));
  return root;
}

class Scanner {
  readonly found: ModuleNode[] = [];
  /** Each forwardRef is called once, as it may make a new dynamic module each time. */
  readonly #unwrapped = new Map<unknown, unknown>();
  readonly #replacedBy = new Map<ModuleNode, ModuleOverride>();

  /** @param shared Whether the first module may be one that exists already. */
  constructor(
    private readonly plan: Plan,
    private readonly shared: boolean,
  ) {}

  *connect(module: ModuleNode): Steps {
    const { exports } = module;
    const imported: [type: unknown, module: ModuleNode][] = [];
    const imports = entriesOf(module, 'imports');
    for (let index = 0; index < imports.length; index++) {
      const entry = imports[index];
      const target = yield* this.include(entry, module, index);
      if (!target) continue;
      module.imports.push(target);
      imported.push([classOfModule(this.#unwrapped.get(entry) ?? entry), target]);
    }
    for (const entry of entriesOf(module, 'exports')) {
      const value = isForwardRef(entry) || isPromise(entry) ? yield* this.#unwrap(entry, module) : entry;
      exports.add(isDynamic(value) ? value.module : isObject(value) && 'provide' in value ? tokenOf(value) : value);
    }
    // An exported class stands for every import of that class, and for whatever replaced one.
    const passed = imported.filter(([type, target]) => exports.has(type) || exports.has(target.type));
    for (const [type, target] of passed) {
      module.reExports.push(target);
      exports.delete(type);
      exports.delete(target.type);
    }
  }

  *include(entry: unknown, importer: ModuleNode | undefined, index: number): Steps<ModuleNode | undefined> {
    const definition = isObject(entry) ? yield* this.#unwrap(entry, importer) : entry;
    const override = this.plan.settings.overrides.module(entry, definition, classOfModule(definition));
    // A replacement may be built from the class it replaces: TestDatabase imports Database.forRoot(…).
    const isItsPart = override && importer && this.#replacedBy.get(importer) === override && isDynamic(definition);
    if (override && !isItsPart && isDefinition(definition)) return yield* this.#replace(definition, override, importer);
    return this.#register(definition, importer, `Import ${index} of`);
  }

  #register(definition: unknown, importer: ModuleNode | undefined, place: string): ModuleNode | undefined {
    const known = importer || this.shared ? this.plan.registry.same(definition) : undefined;
    if (known) return known;
    if (!this.#check(definition, importer, place)) return undefined;
    const dynamic = isDynamic(definition) ? definition : undefined;
    return this.#add(definition, createModule(this.plan, classOfModule(definition) as Type<object>, dynamic, importer));
  }

  #add(definition: unknown, module: ModuleNode): ModuleNode {
    this.plan.registry.add(definition, module);
    this.found.push(module);
    return module;
  }

  *#replace(original: Definition, override: ModuleOverride, importer?: ModuleNode): Steps<ModuleNode | undefined> {
    const { registry } = this.plan;
    if (override.mock) {
      const known = importer || this.shared ? registry.same(original) : undefined;
      return known ?? (yield* this.#mock(original, override.mock, importer));
    }
    const replacement = yield* this.#unwrap(override.replacement, importer);
    const module = this.#register(replacement, importer, `The replacement for ${nameOf(classOfModule(original))} in`);
    if (!module) return undefined;
    if (module.plan === this.plan) module.global ||= isGlobal(original);
    this.#replacedBy.set(module, override);
    registry.add(original, module);
    return module;
  }

  /** Reads the real modules into a plan that is thrown away, only to learn what they offer. */
  *#mock(original: Definition, mock: (token: unknown) => unknown, importer?: ModuleNode): Steps<ModuleNode> {
    const scratch = new Plan({ subject: '', overrides: new Overrides() }, () => undefined);
    yield* scan(scratch, original, false);
    const name = nameOf(classOfModule(original));
    const module = createModule(
      this.plan,
      Object.defineProperty(class {}, 'name', { value: name }),
      undefined,
      importer,
    );
    module.mocked = true;
    module.global = isGlobal(original);
    const offered = (modules: ModuleNode[]): unknown[] => {
      const reached = new Set(modules);
      for (const { reExports } of reached) for (const next of reExports) reached.add(next);
      return [...reached].flatMap(({ exports }) => [...exports]);
    };
    for (const token of offered([scratch.root])) {
      module.exports.add(token);
      if (!this.plan.mocks.has(token)) this.plan.mocks.set(token, mock(token));
    }
    for (const token of offered(scratch.globals)) this.plan.mockedGlobals.set(token, mock);
    return this.#add(original, module);
  }

  *#unwrap(entry: unknown, importer: ModuleNode | undefined): Steps<unknown> {
    if (this.#unwrapped.has(entry)) return this.#unwrapped.get(entry);
    let value = entry;
    if (isForwardRef(value)) {
      try {
        value = value.forwardRef();
      } catch (cause) {
        const where = importer ? ` in ${moduleName(importer)}` : '';
        const message = `A forwardRef${where} threw: ${messageOf(cause)}\nFix: have it return the module.`;
        this.plan.report('INVALID_MODULE', importer, [], message);
        value = class Unreadable {};
      }
    }
    if (isPromise(value)) value = yield value;
    this.#unwrapped.set(entry, value);
    return value;
  }

  #check(definition: unknown, importer: ModuleNode | undefined, place: string): boolean {
    const valid = isDefinition(definition);
    const mistake =
      valid && NOT_MODULES.find(([key]) => typeof definition === 'function' && readClass(key, definition));
    if (valid && !mistake) return true;
    const subject = importer ? `${place} ${moduleName(importer)}` : 'The root module';
    if (definition === undefined) {
      const fix =
        'if two files import each other, write forwardRef(() => TheModule); otherwise check the import statement';
      this.plan.report('UNDEFINED_IMPORT', importer, [], `${subject} is undefined.\nFix: ${fix}.`);
    } else {
      const message = mistake
        ? `${subject} is ${nameOf(definition)}, which is ${mistake[1]}.\nFix: move it to ${mistake[2]}.`
        : `${subject} is ${nameOf(definition)}, which is not a module.\n` +
          'Fix: use a module class, an object with a `module` class, a promise of one, or a blueprint.';
      this.plan.report('INVALID_MODULE', importer, [], message);
    }
    return false;
  }
}

function isDefinition(value: unknown): value is Definition {
  return isKnownClass(classOfModule(value));
}
