// Folders in a cache. One that has its final name is whole, whatever was killed or ran at the same time.
import { cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { attempt } from '../../host/attempt';

const FULL_OR_CLOSED = ['EEXIST', 'ENOTEMPTY', 'EACCES', 'EPERM', 'EROFS', 'ENOSPC', 'ENOENT', 'ENOTDIR'];

/** @returns `false` if another run was first, or the cache cannot be written. */
export async function publishFolder(folder: string, fill: (draft: string) => unknown): Promise<boolean> {
  let draft: string | undefined;
  try {
    mkdirSync(dirname(folder), { recursive: true });
    draft = mkdtempSync(`${folder}-draft-`);
    await fill(draft);
    renameSync(draft, folder);
    return true;
  } catch (error) {
    if (FULL_OR_CLOSED.includes((error as NodeJS.ErrnoException).code!)) return false;
    throw error;
  } finally {
    if (draft) rmSync(draft, { recursive: true, force: true });
  }
}

export function removeFolder(folder: string): void {
  const leaving = `${folder}-old-${process.pid}`;
  attempt(() => {
    renameSync(folder, leaving);
    rmSync(leaving, { recursive: true, force: true });
  });
}

/** @returns Whether the folder was there from start to end. If not, nothing is left at `to`. */
export function copyFolder(folder: string, to: string): boolean {
  const isWhole = attempt(() => {
    cpSync(folder, to, { recursive: true });
    return existsSync(folder);
  });
  if (!isWhole) rmSync(to, { recursive: true, force: true });
  return isWhole ?? false;
}
