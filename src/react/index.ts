export * from '../container/exports';
export { ContainerProvider, type ModuleProps, provideModuleToComponent } from './components';
export { type Injected, type Injection, hookFactory, useInject, useInjectMany } from './hooks';
