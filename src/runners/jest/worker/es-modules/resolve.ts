import { dirname, isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { attempt } from '../../../../host/attempt';
import { wrap } from '../../../patching';
import type { Request, Resolver, Sandbox } from '../sandbox';

/** An `import` in some file. Jest has only `require`, under whose conditions the same name may mean another file. */
export interface ImportRequest extends Request {
  /** `undefined` for one of Node's modules, and for a name that cannot be found. */
  readonly filename?: string;
  /** What to `require` for that file, if not `name`. */
  readonly detour?: string;
  readonly isMissing: boolean;
  readonly hasManualMock: boolean;
}

export function resolveImport({ resolver, internals }: Sandbox, from: string, specifier: string): ImportRequest {
  const name = specifier.startsWith('file:') ? fileURLToPath(specifier) : specifier;
  if (resolver.isCoreModule(name) || name === '@jest/globals')
    return { from, name, isMissing: false, hasManualMock: false };
  const { conditions } = internals;
  const filename = attempt(() => resolver.resolveModule(from, name, { conditions: conditions.map(forImport) }));
  const hasManualMock = Boolean(attempt(() => resolver.getMockModule(from, name, { conditions })));
  const isSame = !filename || filename === attempt(() => resolver.resolveModule(from, name, { conditions }));
  const path = isSame ? undefined : relative(dirname(from), filename);
  const detour = path && (isAbsolute(path) ? path : `./${path}`);
  return { from, name, filename, detour, isMissing: !filename, hasManualMock };
}

const extended = new WeakSet<Resolver>();

/** Node's `require` also knows the export condition `module-sync`. It is tried where Jest's own find nothing. */
export function allowModuleSync(resolver: Resolver): void {
  if (extended.has(resolver)) return;
  extended.add(resolver);
  wrap(resolver, 'resolveModule', (resolve, [from, name, options]) => {
    try {
      return resolve(from, name, options);
    } catch (error) {
      const conditions = options?.conditions && [...options.conditions, 'module-sync'];
      const found = conditions && attempt(() => resolve(from, name, { ...options, conditions }));
      if (found) return found;
      throw error;
    }
  });
}

function forImport(condition: string): string {
  return condition === 'require' ? 'import' : condition;
}
