import { dirname, isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Request } from '../../adapter/resolver';
import type { Sandbox } from '../../adapter/runtime-class';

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
  const request = { from, name };
  if (resolver.isBuiltIn(name)) return { from, name, isMissing: false, hasManualMock: false };
  const filename = resolver.fileOf(request, internals.conditions.map(forImport));
  const hasManualMock = resolver.hasManualMock(request);
  const isSame = !filename || filename === resolver.fileOf(request);
  const path = isSame ? undefined : relative(dirname(from), filename);
  const detour = path && (isAbsolute(path) ? path : `./${path}`);
  return { from, name, filename, detour, isMissing: !filename, hasManualMock };
}

function forImport(condition: string): string {
  return condition === 'require' ? 'import' : condition;
}
