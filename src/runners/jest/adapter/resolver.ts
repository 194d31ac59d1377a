// Jest's resolver, and the ids by which its runtime knows a mocked module.
import { attempt } from '../../../host/attempt';
import { wrap } from '../../patching';
import type { Internals } from './runtime';

export interface JestResolver {
  isCoreModule(name: string): boolean;
  resolveModule(from: string, name: string, options?: { conditions?: readonly string[] }): string;
  getMockModule(from: string, name: string, options: object): string | null;
  getModuleID(virtualMocks: Map<string, boolean>, from: string, name: string, options: object): string;
  getModulePath(from: string, name: string): string;
  getModulePaths(directory: string): string[];
  getGlobalPaths?(name: string): string[];
}

export const RESOLVER_MEMBERS = 'isCoreModule resolveModule getMockModule getModuleID getModulePath getModulePaths';

/** A `require` call in some file. */
export interface Request {
  readonly from: string;
  readonly name: string;
  /** What Jest knows the module by when it is mocked. */
  moduleId?: string;
}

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

  /** Node's `require` also knows the export condition `module-sync`. It is tried where Jest's own find nothing. */
  allowModuleSync(): void {
    if (extended.has(this.ofProject)) return;
    extended.add(this.ofProject);
    wrap(this.ofProject, 'resolveModule', resolveWithModuleSync);
  }
}

type Resolve = JestResolver['resolveModule'];

function resolveWithModuleSync(resolve: Resolve, [from, name, options]: Parameters<Resolve>): string {
  try {
    return resolve(from, name, options);
  } catch (error) {
    const conditions = options?.conditions && [...options.conditions, 'module-sync'];
    const found = conditions && attempt(() => resolve(from, name, { ...options, conditions }));
    if (found) return found;
    throw error;
  }
}
