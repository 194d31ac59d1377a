// Finds and loads the copy of Nest that the spec uses, whatever the spec has mocked or reset.
import { attempt as tryOut } from '../../host/attempt';
import type { ModuleSystem } from '../../host/module-system';
import { createRequire, requireOwn } from '../../host/require-own';
import { type Steps, run } from '../../graph/steps';
import { ignore } from '../../host/ignore';
import { NestboxError } from '../../errors/errors';
import type { Fields } from '../../host/predicates';
import { CORE_FILES } from './internals';
import { withRealFiles } from '../../host/with-real-files';
import { NEWEST_MAJOR, OLDEST_MAJOR, type Release, releaseOf } from './releases';

export const COMMON = '@nestjs/common';
export const CORE = '@nestjs/core';
export const EXPRESS = '@nestjs/platform-express';
export const MICROSERVICES = '@nestjs/microservices';

const { readFileSync } = process.getBuiltinModule('node:fs');
// eslint-disable-next-line @typescript-eslint/unbound-method -- taken before a spec can spy on them
const { dirname, isAbsolute, relative } = process.getBuiltinModule('node:path');
const { parse } = JSON;
const DIRECTORY = dirname(
  __filename.startsWith('file:') ? process.getBuiltinModule('node:url').fileURLToPath(__filename) : __filename,
);
const paths = new Map<string, string | undefined>();
const versions = new Map<string, string>();
const loaded = new Map<string, unknown>();
let moduleSystem: ModuleSystem | undefined;
let resolvers: NodeJS.Require[] | undefined;
let release: Release | undefined;
let importing: Promise<void> | undefined;
/** Set if Nest had to be imported, because `require` cannot give the spec's copy. */
let wasImported = false;

export function useModuleSystem(system: ModuleSystem | undefined): void {
  moduleSystem = system;
  if (system?.forgetsSoon?.()) attempt(() => holdLoaded(true));
  // By the next microtask, the spec file has run all of its imports.
  if (system?.requireBeside)
    Promise.resolve()
      .then(() => holdLoaded(Boolean(system.linksEsm && installedRelease().isEsm)))
      .catch(ignore);
  // Where Nest is an ES module that cannot be required, it is imported before a hook can reset the modules.
  if (system?.beforeTests && attempt(mayNeedImport)) system.beforeTests(() => run(loadCommon())?.catch(ignore));
}

/** Keeps the Nest modules that the spec has loaded, before `resetModules` drops them. `all` loads the rest first. */
function holdLoaded(all: boolean): void {
  const names = [COMMON, `${COMMON}/services/logger.service.js`];
  if (all || isLoaded(CORE)) names.push(CORE, ...Object.values(CORE_FILES));
  // Nothing has been forgotten yet, although before Jest 30.5 it looks that way inside `isolateModules`.
  for (const name of names) if (isLoaded(name) || (all && exists(name))) load(name, 'nestbox', false);
}

/**
 * Where to look, best first. In a workspace each package may have a Nest of its own, and a linked checkout of nestbox
 * has one for its development, so nestbox's own place comes last. A place whose Nest is loaded beats them all.
 */
function findResolvers(): NodeJS.Require[] {
  const files = [moduleSystem?.specFile() ?? process.argv[1], `${process.cwd()}/package.json`];
  const all = [...files.flatMap((file) => attempt(() => createRequire?.(file!)) ?? []), requireOwn];
  const inUse = all.find((it) => (attempt(() => it.resolve(COMMON)) ?? '') in requireOwn.cache);
  return inUse ? [inUse, ...all] : all;
}

function resolve(name: string): string | undefined {
  if (!paths.has(name)) {
    // Asking Jest's resolver is slow, and a file of a package lies beside its index.
    const [, owner, file] = /^(@nestjs\/[\w-]+)\/(.+)$/.exec(name) ?? [];
    const beside = (_: string, slash: string): string => `/${file}`.replaceAll('/', slash);
    let path = owner && resolve(owner)?.replace(/([\\/])(dist[\\/])?[^\\/]+$/, beside);
    if (!owner) for (const it of (resolvers ??= findResolvers())) path ??= attempt(() => it.resolve(name));
    paths.set(name, path);
  }
  return paths.get(name);
}

function attempt<T>(work: () => T): T | undefined {
  return tryOut(() => withRealFiles(work));
}

/** A mapper such as `'src/(.*)'` would match an absolute path, in a project that lies below a folder of that name. */
function requestFor(path: string): string {
  const request = relative(DIRECTORY, path);
  return isAbsolute(request) ? request : `./${request}`;
}

export function isInstalled(name: string): boolean {
  return resolve(name) !== undefined;
}

/** Whether a file of a package exists. Older releases lack some. */
export function exists(name: string): boolean {
  if (loaded.has(name)) return true;
  if (paths.get(name) !== undefined || !paths.has(name))
    paths.set(
      name,
      attempt(() => requireOwn.resolve(requestFor(resolve(name)!))),
    );
  return isInstalled(name);
}

/** Exact for CommonJS. What was imported as an ES module leaves no trace that could be read here. */
export function isLoaded(name: string): boolean {
  return loaded.has(name) || (resolve(name) ?? '') in requireOwn.cache;
}

/** One of the user's packages, or a file in one. */
export function load<T>(name: string, purpose: string, mayHaveLost = true): T {
  if (!loaded.has(name)) {
    const request = requestFor(pathOf(name, purpose));
    // Nest's files import each other, so a mock of its main file, as for NestFactory, never reaches the injector.
    const require = (name === CORE && moduleSystem?.requireActual) || requireOwn;
    const exports = withRealFiles((): unknown =>
      mayHaveLost ? requireBesideLoaded(() => require(request)) : require(request),
    );
    loaded.set(name, exports);
  }
  return loaded.get(name) as T;
}

/** Like `load`, but also works where Nest has to be imported. */
export async function loadLater<T>(name: string, purpose: string): Promise<T> {
  if (wasImported && !loaded.has(name)) loaded.set(name, await moduleSystem!.import(pathOf(name, purpose)));
  return load(name, purpose);
}

function pathOf(name: string, purpose: string): string {
  const path = resolve(name);
  if (path) return path;
  const version = name.startsWith('@nestjs/') && name !== COMMON && nestMajor(COMMON) ? `@${nestMajor(COMMON)}` : '';
  const reason = `${purpose} needs ${name}, which is not installed.`;
  const fix = `npm install --save-dev ${name}${version}`;
  throw new NestboxError('MISSING_PACKAGE', reason, { fix });
}

/** After `resetModules`, a late `require` would make a second Nest, which does not know the spec's exceptions. */
function requireBesideLoaded(require: () => unknown): unknown {
  if (!moduleSystem?.requireBeside || wasImported) return require();
  const held = [...loaded].map(([name, exports]) => [resolve(name)!, exports] as const);
  const lost = held.filter(([file, exports]) => requireOwn.cache[file]?.exports !== exports);
  if (lost.length === 0) return require();
  return moduleSystem.requireBeside(require, new Map(lost.map(([file, exports]) => [requestFor(file), exports])));
}

/** Runs `work`, which imports the application, such that it gets this Nest even after `resetModules`. */
export async function withHeldNest(work: () => unknown): Promise<unknown> {
  if (wasImported) {
    if (
      ((await moduleSystem!.import(resolve(CORE)!)) as Fields).NestFactory === load<Fields>(CORE, 'nestbox').NestFactory
    )
      return work();
    const reason =
      'The modules have been reset, so the entry file would start on a second copy of Nest, without overrides.';
    throw new NestboxError('DUPLICATE_NEST', reason, {
      fix: 'export its bootstrap function, and pass that to runMain().',
    });
  }
  if (!moduleSystem?.requireBeside) return work();
  holdLoaded(true);
  const held = [...loaded].filter(([name]) => name.startsWith('@nestjs/'));
  return moduleSystem.requireBeside(
    work,
    new Map(held.map(([name, exports]) => [requestFor(resolve(name)!), exports])),
  );
}

function nestVersion(name: string): string | undefined {
  const manifest = resolve(`${name}/package.json`);
  if (manifest && !versions.has(name)) {
    // Reading leaves no trace among the loaded modules. `require` is for a setup file that has put a spy on reading.
    const read = (): string => (parse(readFileSync(manifest, 'utf8')) as Fields).version as string;
    versions.set(name, attempt(read) ?? ((requireOwn(requestFor(manifest)) as Fields).version as string));
  }
  return versions.get(name);
}

function nestMajor(name: string): number | undefined {
  const version = nestVersion(name);
  return version ? Number.parseInt(version) : undefined;
}

/** What is known of the installed release, or without one of the newest. */
export function installedRelease(): Release {
  return (release ??= releaseOf(nestVersion(CORE) ?? nestVersion(COMMON)));
}

/** Whether `@nestjs/core` is installed, in a major whose internals nestbox knows. */
export function hasKnownCore(): boolean {
  const major = nestMajor(CORE) ?? 0;
  return major >= OLDEST_MAJOR && major <= NEWEST_MAJOR;
}

export function checkNestMajor(purpose: string): void {
  if (hasKnownCore() || !isInstalled(CORE)) return;
  const message = `${purpose} runs on Nest's internals, which nestbox knows for majors ${OLDEST_MAJOR} to ${NEWEST_MAJOR}; ${CORE} ${nestMajor(CORE)} is installed.`;
  throw new NestboxError('UNSUPPORTED_NEST', message, {
    fix: `npm install ${CORE}@${NEWEST_MAJOR} ${COMMON}@${NEWEST_MAJOR}`,
  });
}

/** Whether Nest may have to be imported before `compile()` ends, even if the graph shows no sign of it. */
export function mayNeedImport(): boolean {
  return (
    __filename.startsWith('file:') && moduleSystem !== undefined && isInstalled(COMMON) && installedRelease().isEsm
  );
}

/** Loads `@nestjs/common`, and finds out whether `require` gives the copy that the spec has. */
export function* loadCommon(): Steps {
  if (moduleSystem && installedRelease().isEsm) yield (importing ??= importIfNeeded(moduleSystem));
  else load(COMMON, 'Logger');
}

/**
 * Jest and Vitest's vm pools cannot require an ES module, and Vitest has a copy of its own of a package that it inlines.
 * There, everything that the synchronous `createNestApplication` could ask for later is imported now.
 */
async function importIfNeeded(system: ModuleSystem): Promise<void> {
  const required = attempt(() => load<Fields>(COMMON, 'Logger'));
  if (required && system.requireBeside && !mayNeedImport()) return;
  if (!system.requireBeside && required?.Logger === ((await system.import(resolve(COMMON)!)) as Fields).Logger) return;

  const modules = new Map<string, Fields>();
  const internal = `${COMMON}/internal.js`;
  // One at a time: Jest cannot link two imports that share files.
  for (const name of [COMMON, internal, CORE, ...Object.values(CORE_FILES), EXPRESS, MICROSERVICES]) {
    // A package that cannot be loaded here is an error only for the spec that uses it.
    const module = exists(name) && (await system.import(resolve(name)!).catch(ignore));
    if (module) modules.set(name, module as Fields);
  }
  // `connectMicroservice` is synchronous too, and takes the package from this cache of Nest's.
  const remember = modules.get(internal)?.tryLoadPackage as (name: string, get: () => unknown) => Promise<unknown>;
  if (modules.has(MICROSERVICES)) await remember?.(MICROSERVICES, () => modules.get(MICROSERVICES));
  for (const [name, module] of modules) loaded.set(name, module);
  wasImported = true;
}
