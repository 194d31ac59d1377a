// Jest's resolver, and the ids by which its runtime knows a mocked module.
import { attempt } from '../../../host/attempt';
import { wrap } from '../../../host/patching';
import type { ProjectConfig } from './core';
import type { Internals } from './runtime';

export interface JestResolver {
  isCoreModule(name: string): boolean;
  resolveModule(from: string, name: string, options?: { conditions?: readonly string[] }): string;
  getMockModule(from: string, name: string, options: object): string | null;
  getModuleID(virtualMocks: Map<string, boolean>, from: string, name: string, options: object): string;
  getModulePath(from: string, name: string): string;
  getModulePaths(directory: string): string[];
  getGlobalPaths?(name: string): string[];
  /** `null` if no pattern of `moduleNameMapper` matches the name. */
  resolveStubModuleName?(from: string, name: string, options?: { conditions?: readonly string[] }): string | null;
}

export const RESOLVER_MEMBERS = 'isCoreModule resolveModule getMockModule getModuleID getModulePath getModulePaths';

/** A `require` call in some file. */
export interface Request {
  readonly from: string;
  readonly name: string;
  /** What Jest knows the module by when it is mocked. */
  moduleId?: string;
}

const MODULE_SYNC = 'module-sync';
const extended = new WeakSet<JestResolver>();

/** What a name means in one spec file. */
export class Resolver {
  constructor(
    /** Jest has one for each project, and makes a new one when files change in watch mode. */
    readonly ofProject: JestResolver,
    private readonly internals: Internals,
  ) {}

  isBuiltIn(name: string): boolean {
    return name === '@jest/globals' || this.ofProject.isCoreModule(name);
  }

  /** `undefined` if there is no such file. */
  fileOf({ from, name }: Request, conditions = this.internals.conditions): string | undefined {
    return attempt(() => this.ofProject.resolveModule(from, name, { conditions }));
  }

  hasManualMock({ from, name }: Request): boolean {
    return Boolean(attempt(() => this.ofProject.getMockModule(from, name, { conditions: this.internals.conditions })));
  }

  /** `true` if the spec has mocked the module, and `false` if it has unmocked it. Either way only Jest can serve it. */
  explicitMock(request: Request): boolean | undefined {
    const { explicitMocks, virtualMocks, conditions } = this.internals;
    if (explicitMocks.size === 0) return undefined;
    const { from, name } = request;
    if (virtualMocks.size > 0 && virtualMocks.has(this.ofProject.getModulePath(from, name))) return true;
    // Jest remembers an id too, so it is asked for no sooner than Jest would ask.
    request.moduleId ??= this.ofProject.getModuleID(virtualMocks, from, name, { conditions });
    return explicitMocks.get(request.moduleId);
  }

  /** What `module.paths` holds. */
  lookupPaths(directory: string, name: string): string[] {
    return [...this.ofProject.getModulePaths(directory), ...(this.ofProject.getGlobalPaths?.(name) ?? [])];
  }

  /**
   * Node's `require` and `import` both know the export condition `module-sync`. Jest's own choice stands if it has one,
   * and either the environment is not Node or the project's transform would compile the ES module.
   */
  allowModuleSync(config: ProjectConfig): void {
    if (!this.internals.conditions.includes(MODULE_SYNC)) this.internals.conditions.push(MODULE_SYNC);
    if (extended.has(this.ofProject)) return;
    extended.add(this.ofProject);
    wrap(this.ofProject, 'resolveModule', resolverFor(config));
  }
}

type Resolve = JestResolver['resolveModule'];

/** It outlives the spec file, so it is made where it cannot hold on to one. */
function resolverFor(config: ProjectConfig): (resolve: Resolve, args: Parameters<Resolve>) => string {
  const transformed = (config.transform ?? []).map(([pattern]) => new RegExp(pattern));
  const ignored = (config.transformIgnorePatterns as string[]).map((pattern) => new RegExp(pattern));
  return (resolve, [from, name, options]) => {
    const found = resolve(from, name, options);
    if (!options?.conditions?.includes(MODULE_SYNC) || name.startsWith('.')) return found;
    const isCompiled = transformed.some((it) => it.test(found)) && !ignored.some((it) => it.test(found));
    if (options.conditions.includes('node') && !isCompiled) return found;
    const conditions = options.conditions.filter((it) => it !== MODULE_SYNC);
    return attempt(() => resolve(from, name, { ...options, conditions })) ?? found;
  };
}
