import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { withRealFiles } from '../../../../host/with-real-files';
import { dependencyOf, packageAround } from '../../../../host/packages';
import type { ProjectConfig } from '../../adapter/core';
import { DiskCache } from '../disk-cache';
import type * as rewriting from './rewrite';

const requireBeside = createRequire(__filename);
const BUNDLE = './jest-rewrite.js';
let bundleHash: string | undefined;

const MAY_CALL_IMPORT = /\bimport\s*(\(|\/[*/])/;
const DOC_COMMENTS = /\/\*\*\s[^]*?\*\//g;

/**
 * `undefined` unless Node would load the file as an ES module. The project's own `.js` files are its transform's job,
 * and a file that Jest can run stays CommonJS if it uses that or is strict already.
 * @param isScript Whether the code compiles as CommonJS.
 */
export function rewriteModule(
  code: string,
  filename: string,
  isScript: boolean,
  config: ProjectConfig,
): rewriting.Rewritten | undefined {
  if (!/\.m?js$/.test(filename)) return undefined;
  if (isScript && (!dependencyOf(filename) || /^['"]use strict/.test(code))) return undefined;
  return withRealFiles(() => {
    const owner = packageAround(dirname(filename));
    const isProjects = !dependencyOf(filename) && owner?.directory === packageAround(config.rootDir)?.directory;
    const type = owner?.manifest.type ?? (isScript ? 'commonjs' : 'module');
    const isModule = filename.endsWith('.mjs') || (type === 'module' && !isProjects);
    const rewritten = isModule ? parsed('rewrite', code, config) : undefined;
    return isScript && rewritten?.usesCommonJs ? undefined : rewritten;
  });
}

/** Where CommonJS has the keyword of an import(). Most files that seem to have one only name a type in a comment. */
export function findImportCalls(code: string, config: ProjectConfig): number[] {
  if (!MAY_CALL_IMPORT.test(code) || !MAY_CALL_IMPORT.test(code.replace(DOC_COMMENTS, ''))) return [];
  return withRealFiles(() => parsed('importCalls', code, config)) ?? [];
}

type Parser = typeof rewriting;

function parsed<K extends keyof Parser>(
  job: K,
  code: string,
  config: ProjectConfig,
): ReturnType<Parser[K]> | undefined {
  const cache = new DiskCache<unknown>(config, job);
  bundleHash ??= hash('sha1', readFileSync(requireBeside.resolve(BUNDLE)));
  let result = cache.get(bundleHash + code);
  try {
    if (!result) {
      result = (requireBeside(BUNDLE) as Parser)[job](code);
      cache.set(bundleHash + code, result);
    }
  } catch (error) {
    // Jest reports a syntax error in its own words.
    if (!(error instanceof SyntaxError)) throw error;
  }
  return result as ReturnType<Parser[K]> | undefined;
}
