// The libraries that keep global state which decorators and specs write to, and where they keep it.
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { AnyFunction, Fields } from '../../../host/predicates';
import { beforeCall } from '../../../host/patching';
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
  [/^nestjs-pino$/, /\/(Inject)?PinoLogger\.js$/],
  [/^typeorm$/, /\/globals\.js$/],
  [/^class-validator$/, /\/cjs\/(metadata\/MetadataStorage|container)\.js$/],
  [/^class-transformer$/, /\/cjs\/storage\.js$/],
  [/^prom-client$/, /\/lib\/registry\.js$/],
  [/^(handlebars|mongoose|passport)$/, /\/lib\/index\.js$/],
];

/** These cannot be put back, so a spec file that uses one is the last in its worker. */
export const ALWAYS_FRESH = [
  'axios-mock-adapter',
  'config',
  'mock-fs',
  'msw',
  'nock',
  'tsyringe',
  'typedi',
  'typeorm-transactional',
];

const DEPTH = 4;
const requireHere = createRequire(__filename);

export class Registries {
  readonly #resets = new Set<AnyFunction>();
  readonly #searched = new Set<string>();

  constructor(private readonly baseline: Baseline) {}

  /** For a file that `require` has just loaded. */
  noteFile(name: string, filename: string, exports: unknown): void {
    if (patternFor(name)?.test(filename.replaceAll('\\', '/'))) this.#watch(exports as Fields);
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
        this.#watch(requireHere(join(directory, file)) as Fields);
      } catch {
        // It needs a peer that is not installed, so the package has not loaded it either.
      }
    }
  }

  /** Resets what only a call can reach. @returns Whether the next spec file finds what a new worker would have. */
  reset(): boolean {
    for (const reset of this.#resets) reset();
    // GraphQL runs each of these only once, so a dependency's own types cannot be registered again.
    const lazy = (globalThis as Fields).GqlLazyMetadataStorageHost as { lazyMetadataByTarget?: Map<unknown, unknown> };
    return !lazy?.lazyMetadataByTarget?.size;
  }

  #watch(exports: Fields): void {
    const { baseline } = this;
    baseline.watch(exports, DEPTH);
    for (const { value } of Object.values(Object.getOwnPropertyDescriptors(exports)))
      if (typeof value === 'function') baseline.watch(value, DEPTH);
    // These make their storage on the first call, which would otherwise be a spec's.
    for (const name of ['getMetadataArgsStorage', 'getMetadataStorage'])
      baseline.watch((exports[name] as AnyFunction | undefined)?.(), DEPTH);
    // nestjs-pino shows its set of logger names only by reading it.
    if (typeof exports.createProvidersForDecorated === 'function') {
      const undo = beforeCall(Set.prototype as Set<unknown>, 'values', (_args, names) => baseline.watch(names, 0));
      (exports.createProvidersForDecorated as AnyFunction)();
      undo();
    }
    for (const name of ['useContainer', '__resetOutOfContextForTests'])
      if (typeof exports[name] === 'function') this.#resets.add(exports[name] as AnyFunction);
  }
}

function patternFor(name: string): RegExp | undefined {
  return STATE_FILES.find(([names]) => names.test(name))?.[1];
}
