import { Container, asModule } from '../container/container';
import { Loading, emptyPlan } from '../container/loading';
import type { ModuleDefinition, ModuleMetadata } from '../metadata/types';

export * from '../container/exports';
export { ContainerProvider, type ModuleProps, provideModuleToComponent } from './components';
export { type Injected, type Injection, hookFactory, useInject, useInjectMany } from './hooks';

/** Builds and initialises a module graph. Unlike the main entry's, it knows nothing of Nest's own services. */
export async function createContainer(root: ModuleDefinition | ModuleMetadata): Promise<Container> {
  return new Container(
    await new Loading(emptyPlan('the container')).open(asModule('createContainer()', 'RootModule', root)),
  );
}
