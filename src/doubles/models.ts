// Which doubles are also classes. The others stay objects, as code and matchers tell those from functions.
import { type RealProvider, moduleName } from '../graph/plan/module';
import { hasClassSyntax } from '../host/predicates';

/** "CatModel" or "CAT_MODEL". */
export function namesModel(token: unknown): boolean {
  const name = typeof token === 'symbol' ? token.description : token;
  return typeof name === 'string' && /model$/i.test(name);
}

/** Sequelize's factories give models, under the names that TypeORM gives to objects. */
export function providesClass({ recipe: { provide, useValue }, module }: RealProvider): boolean {
  if (typeof useValue === 'function') return hasClassSyntax(useValue);
  return moduleName(module) === 'SequelizeModule' && typeof provide === 'string' && provide.endsWith('Repository');
}
