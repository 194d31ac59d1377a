// Notes the state of each path that a spec file gives to `node:fs`, before the call can change it.
import { type Methods, beforeCall, wrap } from '../../../host/patching';
import { type AnyFunction, type Fields, isObject, isPromise } from '../../../host/predicates';
import { statsOf } from '../disk';
import { paths } from '../job';
import type { Recorder } from './recorder';

// Taken now, before a spec can put spies in their place.
const { fileURLToPath } = process.getBuiltinModule('node:url');
const cwd = process.cwd.bind(process);

const fs = process.getBuiltinModule('node:fs');
const { O_CREAT, O_RDWR, O_WRONLY } = fs.constants;

type Watcher = (path: string, second: unknown) => void;

/** `undefined` for a descriptor, whose path was noted when it was opened. */
export function pathOf(given: unknown): string | undefined {
  if (typeof given === 'string') return paths.resolve(cwd(), given);
  if (ArrayBuffer.isView(given)) return paths.resolve(cwd(), Buffer.from(given as Uint8Array).toString());
  return isObject(given) && given.protocol === 'file:' ? fileURLToPath(String(given.href)) : undefined;
}

function isForWriting(flags: unknown): boolean {
  if (typeof flags === 'number') return (flags & (O_WRONLY | O_RDWR | O_CREAT)) !== 0;
  return typeof flags === 'string' && /[wa+]/.test(flags);
}

/** By the names of the functions, each of which may also have a synchronous form and one for promises. */
function watchersFor(recorder: Recorder): Record<string, Watcher> {
  const read = (path: string): void => recorder.path('read', path);
  const write = (path: string): void => {
    recorder.path('tree', path);
    recorder.path('kind', paths.dirname(path));
    if (!statsOf(path)?.isDirectory()) recorder.written(path);
  };
  const transfer: Watcher = (path, target) => {
    if (statsOf(path)?.isDirectory() && !recorder.isOwn(path)) recorder.obstacle('it copied or moved a folder');
    read(path);
    write(pathOf(target) ?? path);
  };
  return {
    'access exists readlink realpath': (path) => recorder.path('kind', path),
    'stat lstat': (path) => recorder.path('stat', path),
    'readFile openAsBlob': read,
    'readdir opendir': (path, options) => recorder.path((options as Fields)?.recursive ? 'tree' : 'read', path),
    open: (path, flags) => (isForWriting(flags) ? write(path) : read(path)),
    'writeFile appendFile truncate unlink rm rmdir chmod chown utimes': write,
    'copyFile cp rename link': transfer,
    mkdir: (path): void => {
      for (const it of [path, paths.dirname(path)]) recorder.path('kind', it);
      if (!statsOf(path)) recorder.madeFolder(path);
    },
    mkdtemp: (prefix) => recorder.path('kind', paths.dirname(prefix)),
  };
}

function formsOf(names: string): [Methods, string][] {
  const forms = names.split(' ').flatMap((name) => [
    [fs, name],
    [fs, `${name}Sync`],
    [fs.promises, name],
  ]);
  return (forms as [Methods, string][]).filter(([owner, name]) => name in owner);
}

export function watchFiles(recorder: Recorder): void {
  const watch = (owner: Methods, name: string, watcher: Watcher): unknown =>
    beforeCall(owner, name, ([first, second]) =>
      recorder.note(() => {
        const path = pathOf(first);
        if (path) watcher(path, second);
      }),
    );
  for (const it of [fs.realpath, fs.realpathSync])
    watch(it as unknown as Methods, 'native', (path) => recorder.path('kind', path));
  for (const [names, watcher] of Object.entries(watchersFor(recorder)))
    for (const [owner, name] of formsOf(names)) watch(owner, name, watcher);
  for (const [owner, name] of formsOf('glob symlink statfs'))
    beforeCall(owner, name, () => recorder.note(() => recorder.obstacle(`it called fs.${name}()`)));
  for (const [owner, name] of formsOf('mkdtemp')) watchNewFolders(recorder, owner, name);
}

function watchNewFolders(recorder: Recorder, owner: Methods, name: string): void {
  const made = (folder: unknown): unknown => {
    if (typeof folder === 'string') recorder.note(() => recorder.madeFolder(paths.resolve(cwd(), folder)));
    return folder;
  };
  wrap(owner, name, (make, args) => {
    const done = args.at(-1);
    if (typeof done === 'function')
      return make(...args.slice(0, -1), (error: unknown, folder: unknown): unknown =>
        (done as AnyFunction)(error, made(folder)),
      );
    const result = make(...args);
    return isPromise(result) ? result.then(made) : made(result);
  });
}
