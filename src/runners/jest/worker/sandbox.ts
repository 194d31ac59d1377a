import type { Context } from 'node:vm';
import type { Internals } from '../adapter/runtime';

/** The part of Jest's resolver that is used here. */
export interface Resolver {
  isCoreModule(name: string): boolean;
  resolveModule(from: string, name: string, options?: { conditions?: readonly string[] }): string;
  getMockModule(from: string, name: string, options: object): string | null;
  getModuleID(virtualMocks: Map<string, boolean>, from: string, name: string, options: object): string;
  getModulePath(from: string, name: string): string;
  getModulePaths(directory: string): string[];
  getGlobalPaths?(name: string): string[];
}

/** One spec file's surroundings. */
export interface Sandbox {
  readonly internals: Internals;
  readonly resolver: Resolver;
  readonly environment: {
    readonly global: Record<string, unknown>;
    readonly moduleMocker: { getMetadata(value: unknown, ...rest: unknown[]): unknown };
    getVmContext(): Context | null;
  };
  /** The names of what each file is passed after `__filename`: `jest`, and globals that the config lists. */
  readonly injected: readonly string[];
  readonly isWatching: boolean;
  readonly sourceMaps: Map<string, string>;
}

/** A `require` call in some file. */
export interface Request {
  readonly from: string;
  readonly name: string;
  /** What Jest knows the module by when it is mocked. */
  moduleId?: string;
}

/** Whether `jest.mock`, `jest.unmock` or their like have named the module, so that only Jest can serve it. */
export function isNamedByMock(sandbox: Sandbox, request: Request): boolean {
  return explicitMock(sandbox, request) !== undefined;
}

/** `true` if the spec has mocked the module, and `false` if it has unmocked it. */
export function explicitMock({ internals, resolver }: Sandbox, request: Request): boolean | undefined {
  const { explicitMocks, virtualMocks, conditions } = internals;
  if (explicitMocks.size === 0) return undefined;
  const { from, name } = request;
  if (virtualMocks.size > 0 && virtualMocks.has(resolver.getModulePath(from, name))) return true;
  // Jest remembers an id too, so it is asked for no sooner than Jest would ask.
  return explicitMocks.get((request.moduleId ??= resolver.getModuleID(virtualMocks, from, name, { conditions })));
}

/** The file that a name means, unless it is one of Node's or has a manual mock. Throws if there is none. */
export function fileFor({ internals, resolver }: Sandbox, from: string, name: string): string | undefined {
  const options = { conditions: internals.conditions };
  if (name === '@jest/globals' || resolver.isCoreModule(name) || resolver.getMockModule(from, name, options))
    return undefined;
  return resolver.resolveModule(from, name, options);
}
