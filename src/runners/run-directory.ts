// Lets the workers of one run agree on which of them prints a warning.
import type { TestRun } from '../container/test-run';
import { withRealFiles } from '../host/with-real-files';

/** For the runner's main process, whose environment the workers inherit. The first warning makes the directory. */
export function openRunDirectory(): void {
  if (process.env.NESTBOX_RUN_DIR) return;
  const name = `nestbox-${process.getBuiltinModule('node:crypto').randomUUID()}`;
  const directory = process.getBuiltinModule('node:path').join(process.getBuiltinModule('node:os').tmpdir(), name);
  process.env.NESTBOX_RUN_DIR = directory;
  process.on('exit', () => process.getBuiltinModule('node:fs').rmSync(directory, { recursive: true, force: true }));
}

/** A warning belongs to the first spec file that has it, which in watch mode prints it again when it runs again. */
export function warningClaims(specFile: string): TestRun['isFirstToWarn'] {
  const claim = claimsIn(process.env.NESTBOX_RUN_DIR, 'warning');
  return claim && ((code, key): boolean => claim(key, JSON.stringify({ code, specFile })));
}

/** Gives a function that tells whether `owner` is the first to ask for `key`. */
function claimsIn(directory: string | undefined, kind: string): ((key: string, owner: string) => boolean) | undefined {
  if (!directory) return undefined;
  // Taken now, before the spec can put spies in their place.
  const { mkdirSync, readFileSync, writeFileSync } = process.getBuiltinModule('node:fs');
  return (key, owner) =>
    withRealFiles(() => {
      let path = '';
      try {
        path = `${directory}/${kind}-${process.getBuiltinModule('node:crypto').hash('sha1', key)}`;
        mkdirSync(directory, { recursive: true, mode: 0o700 });
        writeFileSync(path, owner, { flag: 'wx' });
        return true;
      } catch (error) {
        // Where nothing can be written, a repeated warning is better than none.
        return (error as NodeJS.ErrnoException).code !== 'EEXIST' || readFileSync(path, 'utf8') === owner;
      }
    });
}

const said = new Set<string>();

/** Prints a note about the run as a whole, in one of its workers. */
export function sayOnce(message: string): void {
  if (said.has(message)) return;
  said.add(message);
  const claim = claimsIn(process.env.NESTBOX_RUN_DIR, 'note');
  if (claim?.(message, String(Math.random())) !== false) process.stderr.write(`nestbox: ${message}\n`);
}
