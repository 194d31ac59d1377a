import * as nodeModule from 'node:module';

export const { createRequire } = nodeModule as Partial<typeof nodeModule>;
/** In the ESM build `__filename` is `import.meta.url`. A spec that mocks node:module leaves only `module.require`. */
// eslint-disable-next-line @typescript-eslint/unbound-method -- Jest's does not use `this`
export const requireOwn = createRequire?.(__filename) ?? (module.require as NodeJS.Require);
