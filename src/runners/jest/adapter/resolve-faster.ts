// Work that Jest's resolver repeats for each `require`. Jest still finds every file itself, and nothing is kept on disk.
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { attempt } from '../../../host/attempt';
import { getOrMake } from '../../../host/get-or-make';
import { wrap } from '../../../host/patching';
import type { JestResolver } from './resolver';

interface Factory {
  cloneWithOptions(options: object): Factory;
}

const CLONES_FOR_EACH_NAME = /^30\.[0-4]\./;
const patched = new WeakSet<object>();

/** @param load The `require` of Jest's runner. */
export function resolveFaster(resolver: JestResolver, load: NodeJS.Require, version: string): void {
  if (patched.has(resolver)) return;
  patched.add(resolver);
  if ('resolveStubModuleName' in resolver) rememberMappedNames(resolver);
  const factory = CLONES_FOR_EACH_NAME.test(version) ? attempt(() => factoryOf(load)) : undefined;
  if (factory?.cloneWithOptions && !patched.has(factory)) rememberClones(factory);
}

/** Jest applies `moduleNameMapper` up to six times for one `require`, and looks for the mapped file each time. */
function rememberMappedNames(resolver: JestResolver): void {
  const unmapped = new Set<string>();
  const mapped = new Map<string, string>();
  wrap(resolver, 'resolveStubModuleName', (resolve, [from, name, options]) => {
    if (unmapped.has(name)) return null;
    const key = `${dirname(from)}\0${name}\0${options?.conditions?.join()}`;
    const found = mapped.get(key) ?? resolve(from, name, options);
    if (found === null) unmapped.add(name);
    else mapped.set(key, found);
    return found;
  });
}

function factoryOf(load: NodeJS.Require): Factory {
  const native = createRequire(load.resolve('jest-resolve'))('unrs-resolver') as Record<string, { prototype: Factory }>;
  return native.ResolverFactory!.prototype;
}

/** The clones of Jest's native resolver share its cache of files, so one for each set of options is enough. */
function rememberClones(prototype: Factory): void {
  patched.add(prototype);
  const families = new WeakMap<Factory, Map<string, Factory>>();
  wrap(prototype, 'cloneWithOptions', (clone, [options], original) => {
    const family = getOrMake(families, original, () => new Map());
    const found = getOrMake(family, JSON.stringify(options), () => clone(options));
    families.set(found, family);
    return found;
  });
}
