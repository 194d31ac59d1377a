import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { withRealFiles } from '../../../../host/with-real-files';
import { dependencyOf, packageAround } from '../../../packages';
import type { ProjectConfig } from '../../adapter/core';
import { DiskCache } from '../disk-cache';
import type * as rewriting from './rewrite';

const requireBeside = createRequire(__filename);
const BUNDLE = './jest-rewrite.js';
let bundleHash: string | undefined;

/** For code that is not valid CommonJS. `undefined` unless Node would load it as an ES module of another package. */
export function rewriteDependency(
  code: string,
  filename: string,
  config: ProjectConfig,
): rewriting.Rewritten | undefined {
  return withRealFiles(() => {
    const owner = packageAround(dirname(filename));
    const mayBeModule = filename.endsWith('.mjs') || (filename.endsWith('.js') && owner?.manifest.type !== 'commonjs');
    const isProjects = !dependencyOf(filename) && owner?.directory === packageAround(config.rootDir)?.directory;
    if (!mayBeModule || isProjects) return undefined;

    const cache = new DiskCache<rewriting.Rewritten>(config, 'es-modules');
    const key = (bundleHash ??= hash('sha1', readFileSync(requireBeside.resolve(BUNDLE)))) + code;
    let rewritten = cache.get(key);
    try {
      if (!rewritten) cache.set(key, (rewritten = (requireBeside(BUNDLE) as typeof rewriting).rewrite(code)));
    } catch (error) {
      // Jest reports a syntax error in its own words.
      if (!(error instanceof SyntaxError)) throw error;
    }
    return rewritten;
  });
}
