// What `skipUnchanged` needs of a worker. These are put in place before Vitest's own code is loaded.
import vm from 'node:vm';
import { parentPort } from 'node:worker_threads';
import { type Methods, beforeCall, wrap } from '../../../host/patching';
import type { AnyFunction, Fields } from '../../../host/predicates';
import { workerState } from './globals';

export interface Inlined {
  readonly id: string;
  /** The one of Vite's that has compiled it. */
  readonly environment: string;
  readonly code: string;
  readonly isSpecFile: boolean;
}

interface State {
  readonly filepath?: string;
  readonly config: { readonly root: string };
  readonly ctx: { readonly projectName: string; readonly environment: { readonly name: string } };
  readonly environment: { readonly name: string; readonly viteEnvironment?: string };
}

const BEFORE_CODE =
  /^'use strict';async \(__vite_ssr_exports__,\w+,__vite_ssr_import__,__vite_ssr_dynamic_import__,[\w,]+\)=>\{\{/;
const AFTER_CODE = '\n}}';

const state = (): State | undefined => workerState() as unknown as State | undefined;

const { existsSync } = process.getBuiltinModule('node:fs');

/** Vite has turned an import that it found into a URL, most often from the project's root. */
function pathOf(name: string): string {
  const url = name.replace(/\?.*/, '');
  if (url.startsWith('/@fs/')) return url.replace(/^\/@fs(\/(?=\w:))?/, '');
  const { root } = state()!.config;
  return url.startsWith('/') && existsSync(root + url) ? root + url : url.replace(/^\/@id\//, '');
}

/**
 * Has each module that Vite has compiled go through `change` before it runs.
 * @param onImport Is told of each of its imports, also of one that is mocked or cannot be found.
 */
export function changeInlinedCode(
  change: (module: Inlined) => string,
  onImport: (from: string, name: string) => void,
): void {
  wrap(vm, 'runInThisContext', (run, [text, options]) => {
    const before = typeof text === 'string' ? BEFORE_CODE.exec(text)?.[0] : undefined;
    if (!before || !state()) return run(text, options);
    const id = String((options as Fields).filename);
    const { environment, filepath } = state()!;
    const code = change({
      id,
      environment: environment.viteEnvironment ?? environment.name,
      code: text.slice(before.length, -AFTER_CODE.length),
      isSpecFile: id === filepath,
    });
    const body = run(before + code + AFTER_CODE, options) as AnyFunction;
    return (
      exports: unknown,
      meta: unknown,
      staticImport: AnyFunction,
      dynamicImport: AnyFunction,
      ...rest: unknown[]
    ) => {
      const imports = { staticImport, dynamicImport };
      for (const kind of ['staticImport', 'dynamicImport'] as const)
        beforeCall(imports, kind, ([name]) => onImport(id, pathOf(String(name))));
      return body(exports, meta, imports.staticImport, imports.dynamicImport, ...rest);
    };
  });
}

/** Vitest loads any other with a module runner of its own. */
export function hasUsualEnvironment(): boolean {
  return ['node', 'jsdom', 'happy-dom', 'edge-runtime'].includes(state()!.ctx.environment.name);
}

/** Calls `listener` just before the worker tells the main process that a spec file has ended. */
export function whenFileIsDone(listener: (project: string, specFile: string) => void): void {
  const [port, method] = parentPort ? [parentPort, 'postMessage'] : [process, 'send'];
  beforeCall(port as unknown as Methods, method, ([message]) => {
    const { type, __vitest_worker_response__: isVitests } = (message ?? {}) as Fields;
    const { ctx, filepath } = state() ?? {};
    if (isVitests && type === 'testfileFinished' && ctx && filepath) listener(ctx.projectName, filepath);
  });
}
