import { type Container, createEngine, openRoot } from '../container/container';
import type { ModuleDefinition, ModuleMetadata } from '../metadata/types';

export * from '../container/exports';
export { ContainerProvider, type ModuleProps, provideModuleToComponent } from './components';
export { type Injected, type Injection, hookFactory, useInject, useInjectMany } from './hooks';

/** Builds and initialises a module graph. Unlike the main entry's, it knows nothing of Nest's own services. */
export function createContainer(root: ModuleDefinition | ModuleMetadata): Promise<Container> {
  return openRoot(createEngine('the container'), root);
}
