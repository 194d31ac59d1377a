// Specs often mock node:path and node:fs, so nothing here uses them.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { type Steps, ignore } from '../graph/steps';
import { NestboxError } from '../metadata/errors';
import { type Fields, isObject } from '../metadata/predicates';
import { CORE_FILES } from './internals';
import { NEWEST_MAJOR, OLDEST_MAJOR, type Release, releaseOf } from './releases';

export const COMMON = '@nestjs/common';
export const CORE = '@nestjs/core';
export const EXPRESS = '@nestjs/platform-express';
export const MICROSERVICES = '@nestjs/microservices';

/** A test runner's own `require`, which can forget modules and cannot load an ES module at once. */
export interface ModuleSystem {
  /** Loads a file such that it finds these modules, by path, although the runner has forgotten them. */
  requireBeside(path: string, loaded: ReadonlyMap<string, unknown>): unknown;
}

let moduleSystem: ModuleSystem | undefined;
let release: Release | undefined;

/** In the ESM build `__filename` is `import.meta.url`. */
export const requireOwn: NodeJS.Require = createRequire(__filename);
const paths = new Map<string, string | undefined>();
const versions = new Map<string, string>();
const loaded = new Map<string, unknown>();
let preloading: Promise<void> | undefined;

/** A linked checkout has its own Nest for development, which must not be taken for the project's. */
function resolve(name: string): string | undefined {
  if (!paths.has(name)) {
    // Asking Jest's resolver is slow, and a file of a package lies beside its index.
    const [, owner, file] = /^(@nestjs\/[\w-]+)\/(.+)$/.exec(name) ?? [];
    const beside = (_: string, slash: string): string => `/${file}`.replaceAll('/', slash);
    const own = (): string => requireOwn.resolve(name);
    const project = (): string => createRequire(`${process.cwd()}/package.json`).resolve(name);
    const [first, second] = __filename.includes('node_modules') ? [own, project] : [project, own];
    paths.set(name, owner ? resolve(owner)?.replace(/([\\/])[^\\/]+$/, beside) : (attempt(first) ?? attempt(second)));
  }
  return paths.get(name);
}

function attempt(find: () => string): string | undefined {
  try {
    return find();
  } catch {
    return undefined;
  }
}

export function isInstalled(name: string): boolean {
  return resolve(name) !== undefined;
}

/** Exact for CommonJS. What was imported as an ES module leaves no trace that could be read here. */
export function isLoaded(name: string): boolean {
  const path = resolve(name);
  return loaded.has(name) || (path !== undefined && path in requireOwn.cache);
}

/** One of the user's packages, or a file in one. */
export function load<T>(name: string, purpose: string): T {
  if (!loaded.has(name)) {
    const path = resolve(name);
    if (!path) {
      const version = name.startsWith('@nestjs/') && name !== COMMON && nestMajor() ? `@${nestMajor()}` : '';
      throw new NestboxError(
        'MISSING_PACKAGE',
        `${purpose} needs ${name}, which is not installed.\nFix: npm install --save-dev ${name}${version}`,
      );
    }
    loaded.set(name, requireBesideLoaded(path));
  }
  return loaded.get(name) as T;
}

/** After `resetModules`, a late `require` would make a second Nest, which does not know the spec's exceptions. */
function requireBesideLoaded(path: string): unknown {
  const lost = moduleSystem && !(path in requireOwn.cache) ? [...loaded].filter(([name]) => wasReset(name)) : [];
  if (lost.length === 0) return requireOwn(path);
  return moduleSystem!.requireBeside(path, new Map(lost.map(([name, exports]) => [resolve(name)!, exports])));
}

function wasReset(name: string): boolean {
  return !preloading && !(resolve(name)! in requireOwn.cache);
}

/** Holds on to the Nest that a spec file has imported, before its first test can reset it. */
function holdLoaded(): void {
  const names = [COMMON, `${COMMON}/services/logger.service.js`];
  if (isLoaded(CORE)) names.push(CORE, ...Object.values(CORE_FILES));
  for (const name of names) if (isLoaded(name)) load(name, 'nestbox');
}

export function useModuleSystem(system: ModuleSystem | undefined): void {
  moduleSystem = system;
  // By the next microtask, the spec file has run all of its imports.
  if (system) Promise.resolve().then(holdLoaded).catch(ignore);
}

/** What is known of the installed release, or without one of the newest. */
export function installedRelease(): Release {
  return (release ??= releaseOf(nestVersion()));
}

function nestVersion(name: string = COMMON): string | undefined {
  const manifest = resolve(`${name}/package.json`);
  if (manifest && !versions.has(name)) versions.set(name, (requireOwn(manifest) as { version: string }).version);
  return versions.get(name);
}

function nestMajor(name?: string): number | undefined {
  const version = nestVersion(name);
  return version ? Number.parseInt(version) : undefined;
}

export function checkNestMajor(purpose: string): void {
  const major = nestMajor(CORE);
  if (major === undefined || (major >= OLDEST_MAJOR && major <= NEWEST_MAJOR)) return;
  const message = `${purpose} runs on Nest's internals, which nestbox knows for majors ${OLDEST_MAJOR} to ${NEWEST_MAJOR}; ${CORE} ${major} is installed.`;
  throw new NestboxError(
    'UNSUPPORTED_NEST',
    `${message}\nFix: npm install ${CORE}@${NEWEST_MAJOR} ${COMMON}@${NEWEST_MAJOR}`,
  );
}

/** Whether Nest may have to be imported before `compile()` ends, even if the graph shows no sign of it. */
export function mayNeedPreload(): boolean {
  return (
    __filename.startsWith('file:') && moduleSystem !== undefined && isInstalled(COMMON) && installedRelease().isEsm
  );
}

/**
 * Loads `@nestjs/common`. Where that is an ES module that cannot be required, as under Jest, it imports
 * everything that the synchronous `createNestApplication` could ask for later.
 */
export function* loadCommon(): Steps {
  try {
    load(COMMON, 'Logger');
  } catch (error) {
    if (!isObject(error) || !String(error.code).startsWith('ERR_REQUIRE_')) throw error;
    yield (preloading ??= preload());
  }
}

async function preload(): Promise<void> {
  const modules = new Map<string, Fields>();
  const internal = `${COMMON}/internal.js`;
  // One at a time: Jest cannot link two imports that share files.
  for (const name of [COMMON, internal, CORE, ...Object.values(CORE_FILES), EXPRESS, MICROSERVICES]) {
    const path = resolve(name);
    if (path) modules.set(name, (await import(pathToFileURL(path).href)) as Fields);
  }
  // `connectMicroservice` is synchronous too, and takes the package from this cache of Nest's.
  const remember = modules.get(internal)?.tryLoadPackage as (name: string, get: () => unknown) => Promise<unknown>;
  if (modules.has(MICROSERVICES)) await remember(MICROSERVICES, () => modules.get(MICROSERVICES));
  for (const [name, module] of modules) loaded.set(name, module);
}
