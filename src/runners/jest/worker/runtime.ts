// The module that Jest's `runtime` option names. Jest makes one runtime for each spec file.
import { createRequire } from 'node:module';
import { isDebugging, mayCacheCode } from '../../../host/process/compile-cache';
import { tuneV8 } from '../../../host/process/v8-flags';
import type * as Recording from '../../unchanged/jest/worker';
import type { Job } from '../../unchanged/job';
import { HAS_VM_MODULES } from '../adapter/runtime';
import { type Sandbox, extendRuntime } from '../adapter/runtime-class';
import { hideNodeCache } from '../node-cache';
import { optionsIn } from '../options';
import { CodeCache } from './code-cache';
import { reportCounts, takeOutMaps } from './coverage';
import { rewriteModule } from './es-modules/compiler';
import { redirectImports } from './es-modules/dynamic-imports';
import { Loader } from './loader';
import { skipUnneededProgram } from './type-program';
import { type Rules, type WorkerCache, cacheFor } from './worker-cache';

/** On plain Jest, such a spec file has loaded Nest before any of its own code runs. */
const IMPORTS_BUILDER = /\bfrom\s*['"](@nestjs\/testing|nestbox)['"]/;

hideNodeCache();

// Jest's class is the copy that the runner which loads this file would have used, wherever that is installed.
export default extendRuntime(createRequire(module.parent?.filename ?? __filename), prepare);

function prepare(sandbox: Sandbox): void {
  const { internals, resolver, config, coverage, specFile } = sandbox;
  const job = jobFor(sandbox);
  tuneV8();
  skipUnneededProgram(sandbox, (program) => job && recording().borrow(job.traces, program));

  // A spec that is an ES module has Jest's copy of each package, and must not get a second one.
  const loadsEsModules = !internals.canRequireEsm && !internals.isEsm(specFile);
  if (loadsEsModules) {
    internals.requireEsmAsScript();
    resolver.allowModuleSync(config);
  }
  // Jest runs a CommonJS library while it links the spec's imports, when a `require` of Nest 12 counts as a cycle.
  if (internals.canRequireEsm && IMPORTS_BUILDER.test(sandbox.specSource)) {
    const core = resolver.fileOf({ from: specFile, name: '@nestjs/core' });
    if (core && internals.isEsm(core)) internals.requireBeforeImport(specFile, '@nestjs/core');
  }
  const settings = [internals.conditions, coverage, loadsEsModules];
  const cache = cacheFor(resolver.ofProject, settings, rulesFor(sandbox, loadsEsModules));
  // V8's positions in a rewritten module are not those of its file.
  internals.keepFromV8Coverage((filename) => cache.isEsModule(filename));

  const loader = new Loader(cache, sandbox, false);
  for (const it of [loader, new Loader(cache, sandbox, true)])
    internals.replaceRequire(it.isInternal, (from, name) => it.require(from, name));
  const disk = codeCacheFor(sandbox);
  internals.useCompiler(
    ['module', 'exports', 'require', '__dirname', '__filename', ...sandbox.injected],
    (code, filename, toExpression) => {
      const file = filename === specFile ? undefined : cache.compile(code, filename, toExpression, disk);
      return file && loader.instantiate(file);
    },
  );
  changeCode(sandbox, cache, loader);
  if (job) recording().record(sandbox, job);
}

function jobFor({ config }: Sandbox): Job | undefined {
  const text = optionsIn(config)?.skipUnchanged && process.env.NESTBOX_UNCHANGED;
  return text ? (JSON.parse(text) as Job) : undefined;
}

function recording(): typeof Recording {
  return createRequire(__filename)('./jest-recorder.js') as typeof Recording;
}

function codeCacheFor({ internals, config, coverage }: Sandbox): CodeCache | undefined {
  const usesV8 = coverage.collectCoverage && coverage.coverageProvider === 'v8';
  if (!config.cache || usesV8 || !mayCacheCode()) return undefined;
  const cache = new CodeCache(config, coverage.collectCoverage);
  internals.afterTeardown(() => cache.save());
  return cache;
}

function changeCode(sandbox: Sandbox, cache: WorkerCache, loader: Loader): void {
  const { internals, config, coverage } = sandbox;
  const changes: ((code: string, filename: string) => string)[] = [];
  if (!isDebugging() && coverage.coverageProvider !== 'v8') changes.push(withoutInlineSourceMap);
  if (coverage.collectCoverage && config.nestboxCounts) {
    changes.push(takeOutMaps);
    reportCounts(sandbox);
  }
  if (!HAS_VM_MODULES) changes.push(redirectImports(sandbox, (from, name) => loader.esModules.import(from, name)));
  internals.changeCode((code, filename) =>
    cache.changed(code, filename, () => changes.reduce((it, change) => change(it, filename), code)),
  );
}

/** It is most of a compiled file's text, and V8 would keep copies of it. Stack traces use the map in Jest's cache. */
function withoutInlineSourceMap(code: string): string {
  const lastLine = code.lastIndexOf('\n', code.length - 2) + 1;
  if (!code.startsWith('//# sourceMappingURL=data:', lastLine)) return code;
  const mayEndSomething = ['`', '*', "'", '"'].some((sign) => code.includes(sign, lastLine));
  return mayEndSomething ? code : code.slice(0, lastLine);
}

function rulesFor({ config, isCountedByV8 }: Sandbox, loadsEsModules: boolean): Rules {
  return {
    // V8 counts calls for each compiled script, so sharing one would mix up the spec files' counts.
    mayShare: (filename) => !isCountedByV8(filename),
    rewrite: (code, filename, isScript) =>
      loadsEsModules ? rewriteModule(code, filename, isScript, config) : undefined,
  };
}
