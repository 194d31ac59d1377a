// A folder through which the processes of one run agree on which of them prints a warning or a note.
import type { TestRun } from '../container/test-run';
import { withRealFiles } from '../host/with-real-files';

// Taken now, before a spec can put spies in their place.
const { mkdirSync, readFileSync, rmSync, writeFileSync } = process.getBuiltinModule('node:fs');
const said = new Set<string>();

/** For the runner's main process, whose environment the workers inherit. The first warning makes the directory. */
export function openRunDirectory(): void {
  if (process.env.NESTBOX_RUN_DIR) return;
  const name = `nestbox-${process.getBuiltinModule('node:crypto').randomUUID()}`;
  const directory = process.getBuiltinModule('node:path').join(process.getBuiltinModule('node:os').tmpdir(), name);
  process.env.NESTBOX_RUN_DIR = directory;
  process.on('exit', () => rmSync(directory, { recursive: true, force: true }));
}

/** A warning belongs to the first spec file that has it, which in watch mode prints it again when it runs again. */
export function warningClaims(specFile: string): TestRun['isFirstToWarn'] {
  const directory = process.env.NESTBOX_RUN_DIR;
  return directory ? (code, key): boolean => claim(`${directory}/warning`, key, { code, specFile }) : undefined;
}

export function say(note: string): void {
  process.stderr.write(`nestbox: ${note}\n`);
}

/** Prints a note about the run as a whole, in only one of its processes. `compare` repeats it in its report. */
export function sayOnce(note: string): void {
  if (said.has(note)) return;
  said.add(note);
  const directory = process.env.NESTBOX_RUN_DIR;
  const isFirst = directory ? claim(`${directory}/note`, note, { note, by: Math.random() }) : true;
  if (isFirst) say(note);
}

/** Whether `owner` is the first to ask for `key`. */
function claim(prefix: string, key: string, owner: object): boolean {
  return withRealFiles(() => {
    let path = '';
    try {
      path = `${prefix}-${process.getBuiltinModule('node:crypto').hash('sha1', key)}`;
      mkdirSync(prefix.replace(/\/\w+$/, ''), { recursive: true, mode: 0o700 });
      writeFileSync(path, JSON.stringify(owner), { flag: 'wx' });
      return true;
    } catch (error) {
      // Where nothing can be written, a repeated warning is better than none.
      return (error as NodeJS.ErrnoException).code !== 'EEXIST' || readFileSync(path, 'utf8') === JSON.stringify(owner);
    }
  });
}
