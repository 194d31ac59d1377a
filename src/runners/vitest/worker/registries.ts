// The libraries that keep global state which decorators and specs write to, and where they keep it.
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { AnyFunction, Fields } from '../../../host/predicates';
import type { Baseline } from './baseline';

/** The files of a package whose exports are put back after each spec file, by the package's name. */
const STATE_FILES: readonly (readonly [RegExp, RegExp])[] = [
  [
    /^@nestjs\/(?!testing)/,
    /(storage|registry|collection|\/logger\.service|-factory|metadata-loader|config\.module)\.js$/,
  ],
  [/^@mikro-orm\/(core|nestjs)$/, /\/(MetadataStorage|mikro-orm\.(common|entities\.storage))\.js$/],
  [/^axios$/, /\/(lib\/axios\.js|node\/axios\.cjs)$/],
  [/^(hbs|sequelize)$/, /\/lib\/(hbs|sequelize)\.js$/],
  [/^dayjs$/, /\/(dayjs\.min|dayjs\/plugin\/\w+)\.js$/],
  [/^nestjs-cls$/, /\/proxy-provider-manager\.js$/],
  [/^typeorm$/, /\/globals\.js$/],
  [/^class-validator$/, /\/cjs\/(metadata\/MetadataStorage|container)\.js$/],
  [/^class-transformer$/, /\/cjs\/storage\.js$/],
  [/^prom-client$/, /\/lib\/registry\.js$/],
  [/^zod$/, /\/(v4\/core\/(core|registries)|(v3|lib)\/errors|lib\/index(?=\.mjs))\.[cm]?js$/],
  [/^date-fns$/, /\/_lib\/defaultOptions(\/index)?\.c?js$/],
  [/^moment$/, /\/moment\/moment\.js$/],
  [/^yup$/, /\/yup\/index\.js$/],
  [/^(handlebars|mongoose|passport)$/, /\/lib\/index\.js$/],
];

/** These cannot be put back, so a spec file that uses one is the last in its worker. */
export const ALWAYS_FRESH = [
  'axios-mock-adapter',
  'config',
  'mock-fs',
  'msw',
  'nestjs-pino',
  'nock',
  'tsyringe',
  'typedi',
  'typeorm-transactional',
];

/** The function in those files that gives a setting of the whole package. A dependency may have set it, and only once. */
const SETTINGS: Record<string, string> = {
  'date-fns': 'getDefaultOptions',
  dayjs: 'locale',
  moment: 'locale',
  zod: 'getErrorMap',
};

const DEPTH = 4;
const requireHere = createRequire(__filename);

export class Registries {
  readonly #resets = new Set<AnyFunction>();
  readonly #settings: { readonly name: string; readonly read: AnyFunction; readonly first: unknown }[] = [];
  readonly #searched = new Set<string>();

  constructor(private readonly baseline: Baseline) {}

  /** For a file that has just been loaded. */
  noteFile(name: string, filename: string, exports: unknown): void {
    if (patternFor(name)?.test(filename.replaceAll('\\', '/'))) this.#watch(name, exports as Fields);
  }

  /** An ES module does not show the files that it has loaded, so those that may hold state are looked for. */
  noteEsmPackage(name: string, directory: string): void {
    const pattern = patternFor(name);
    if (!pattern || this.#searched.has(directory)) return;
    this.#searched.add(directory);
    for (const file of readdirSync(directory, { recursive: true, encoding: 'utf8' })) {
      if (!pattern.test(`/${file.replaceAll('\\', '/')}`) || /(^|[\\/])(node_modules|tests?|plugin)[\\/]/.test(file))
        continue;
      try {
        this.#watch(name, requireHere(join(directory, file)) as Fields);
      } catch {
        // It needs a peer that is not installed, so the package has not loaded it either.
      }
    }
  }

  /** Resets what only a call can reach. @returns Why the next spec file needs a new worker, if it does. */
  reset(): string | undefined {
    for (const reset of this.#resets) reset();
    const changed = this.#settings.find(({ read, first }) => read() !== first);
    if (changed) return `a setting of ${changed.name} was changed`;
    // GraphQL runs each of these only once, so a dependency's own types cannot be registered again.
    const lazy = (globalThis as Fields).GqlLazyMetadataStorageHost as { lazyMetadataByTarget?: Map<unknown, unknown> };
    return lazy?.lazyMetadataByTarget?.size ? 'a dependency has GraphQL types' : undefined;
  }

  #watch(name: string, exports: Fields): void {
    const { baseline } = this;
    baseline.watch(exports, DEPTH);
    for (const { value } of Object.values(Object.getOwnPropertyDescriptors(exports)))
      if (typeof value === 'function') baseline.watch(value, DEPTH);
    // These make their storage on the first call, which would otherwise be a spec's.
    for (const getter of ['getMetadataArgsStorage', 'getMetadataStorage'])
      baseline.watch((exports[getter] as AnyFunction | undefined)?.(), DEPTH);
    if (typeof exports.useContainer === 'function') this.#resets.add(exports.useContainer as AnyFunction);
    const read = SETTINGS[name] ? (exports[SETTINGS[name]] as AnyFunction | undefined) : undefined;
    if (read) this.#settings.push({ name, read, first: read() });
  }
}

function patternFor(name: string): RegExp | undefined {
  return STATE_FILES.find(([names]) => names.test(name))?.[1];
}
