// Which doubles are functions, and so can be called and constructed. The others stay objects, as code and matchers tell
// those from functions.
import { type ModuleNode, moduleName } from '../graph/plan/module';
import { isClass, isObject } from '../host/predicates';
import { PARAM_TOKENS, PARAM_TYPES } from '../metadata/keys';
import { readClass } from '../metadata/read/classes';

/** Each factory of their `forFeature()` gives a model, which is a class. */
const MODEL_MODULES = ['MongooseModule', 'SequelizeModule'];

/** The tokens that the metadata shows to provide a function. It is read only when a double is made. */
export class FunctionTokens {
  readonly #tokens = new Set<unknown>();
  readonly #unreadModules: ModuleNode[] = [];

  noteModules(modules: readonly ModuleNode[]): void {
    for (const module of modules) this.#unreadModules.push(...(module.real ?? [module]));
  }

  /** Notes what these classes inject into a parameter whose type is a function or a model of Mongoose. */
  noteClasses(classes: Iterable<unknown>): void {
    for (const type of classes) {
      if (!isClass(type)) continue;
      const injected = readClass<{ index: number; param: unknown }[]>(PARAM_TOKENS, type) ?? [];
      for (const { index, param } of injected)
        if (isFunctionType(readClass<unknown[]>(PARAM_TYPES, type)?.[index])) this.#tokens.add(param);
    }
  }

  has(token: unknown): boolean {
    // A class as a token stands for its instances.
    if (typeof token === 'function') return false;
    for (const module of this.#unreadModules.splice(0)) this.#read(module);
    return this.#tokens.has(token);
  }

  #read(module: ModuleNode): void {
    const recipes = module.providers.filter(isObject);
    const hasModels = MODEL_MODULES.includes(moduleName(module));
    for (const { provide, useValue, useFactory } of recipes)
      if (typeof useValue === 'function' || (hasModels && useFactory)) this.#tokens.add(provide);
    this.noteClasses([...module.providers, ...recipes.map(({ useClass }) => useClass), ...module.controllers]);
  }
}

function isFunctionType(type: unknown): boolean {
  return type === Function || (typeof type === 'function' && 'hydrate' in type && 'discriminator' in type);
}
