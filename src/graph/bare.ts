import type { DynamicModule, ModuleMetadata, Type } from '../metadata/types';
import type { ModuleNode } from './model';

const classes = new Map<string, Type>();

/** A module for metadata that came without a class. All of one name share a class, as making one is slow. */
export function moduleWith(name: string, { imports, providers, controllers, exports }: ModuleMetadata): DynamicModule {
  if (!classes.has(name)) classes.set(name, { [name]: class {} }[name]!);
  return { module: classes.get(name)!, imports, providers, controllers, exports };
}

/** Such a module is dynamic in form only. */
export function isBare({ type }: ModuleNode): boolean {
  return classes.get(type.name) === type;
}
