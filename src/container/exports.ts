// What every entry point exports: all that runs anywhere, a browser included.
export { type Blueprint, type BlueprintOptions, type Importer, defineModule } from '../metadata/decorators/blueprint';
export {
  Controller,
  type CustomDecorator,
  Global,
  Inject,
  Injectable,
  Module,
  Optional,
  SetMetadata,
  forwardRef,
} from '../metadata/decorators/decorators';
export {
  type ErrorCode,
  NestboxError,
  type Problem,
  type ProblemCode,
  type Warning,
  type WarningCode,
} from '../errors/errors';
export { type ReflectableDecorator, Reflector } from '../metadata/decorators/reflector';
export { INQUIRER, type LookupOptions, ModuleRef, REQUEST } from '../metadata/tokens';
export * from '../metadata/types';
export type { Container, ResolveContext } from './container';
