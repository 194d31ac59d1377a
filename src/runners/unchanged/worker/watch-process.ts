// Notes what a spec file takes from its `process`: variables, and files that Node reads for it.
import { type Methods, beforeCall, wrap } from '../../../host/patching';
import { UNWATCHED } from '../../../host/set-env';
import { EVERY_NAME } from '../job';
import { type Recorder, caller } from './recorder';
import { pathOf } from './watch-files';
import { watchAddons } from './watch-outside';

/** It lists all names, only to find those that begin with DEBUG_, which count for every spec file. */
const DEBUG_PACKAGE = /[\\/]node_modules[\\/](debug|obug)[\\/]/;

/** @param global That of the spec file, which on Jest has a `process` of its own. */
export function watchProcess(recorder: Recorder, global: typeof globalThis): void {
  const { process } = global;
  const read = (name: string | symbol): void => {
    if (typeof name === 'string' && !recorder.knowsVariable(name)) recorder.note(() => recorder.variable(name));
  };
  /** A listing asks for the descriptor of each name that it has been given, and does not look at the value. */
  let listed = new Set<string | symbol>();
  const watched = new Proxy(process.env, {
    get(env, name): unknown {
      read(name);
      return name === UNWATCHED ? env : Reflect.get(env, name);
    },
    has(env, name): boolean {
      read(name);
      return name in env;
    },
    getOwnPropertyDescriptor(env, name): PropertyDescriptor | undefined {
      const wasListed = listed.delete(name);
      if (!wasListed) read(name);
      return Reflect.getOwnPropertyDescriptor(env, name);
    },
    ownKeys(env): (string | symbol)[] {
      if (!recorder.knowsVariable(EVERY_NAME) && !DEBUG_PACKAGE.test(caller())) read(EVERY_NAME);
      listed = new Set(Reflect.ownKeys(env));
      return [...listed];
    },
    set: (env, name, value) => Reflect.set(env, name, value),
  });
  process.env = watched;

  // Node's own `process.env` can be cloned, and a proxy cannot.
  if (global === globalThis)
    wrap(global, 'structuredClone', (clone, [value, ...rest]) =>
      clone(value === watched ? { ...watched } : value, ...rest),
    );
  if ('loadEnvFile' in process) {
    beforeCall(process as unknown as Methods, 'loadEnvFile', ([path = '.env']) =>
      recorder.note(() => recorder.path('read', pathOf(path)!)),
    );
  }
  watchAddons(recorder, process);
}
