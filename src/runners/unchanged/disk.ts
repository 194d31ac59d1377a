// What a spec file can learn of a path, as a hash. A worker asks before the spec does, and a later run asks again.
import type { Stats } from 'node:fs';
import { attempt } from '../../host/attempt';
import { bytesOf } from '../../host/file-bytes';
import { digest } from './job';

// Taken now, before they are watched, and before a spec can put spies in their place.
const { lstatSync, readdirSync, readlinkSync, statSync } = process.getBuiltinModule('node:fs');

const MISSING = 'missing';

export function statsOf(path: string): Stats | undefined {
  return attempt(() => statSync(path, { throwIfNoEntry: false }));
}

export function namesIn(folder: string): string[] {
  return attempt(() => readdirSync(folder).sort()) ?? [];
}

/** The type and the owner's rights, and for a link where it leads. */
function kindOf(path: string): string {
  const own = attempt(() => lstatSync(path, { throwIfNoEntry: false }));
  if (!own) return MISSING;
  const [stats, target] = own.isSymbolicLink() ? [statsOf(path), readlinkSync(path)] : [own, ''];
  return `${(stats?.mode ?? 0) & 0o170700} ${target}`;
}

/** Between the name of a link and where it leads. */
export const LEADS_TO = ' -> ';

/** What is in a folder, and in those below it that `enters` chooses by their name. A folder's entry ends with a slash. */
export function entriesOf(folder: string, enters: (name: string) => boolean): string[] {
  const entries = (attempt(() => readdirSync(folder, { withFileTypes: true })) ?? []).flatMap((entry) => {
    const { name } = entry;
    if (entry.isSymbolicLink()) return name + LEADS_TO + readlinkSync(`${folder}/${name}`);
    if (!entry.isDirectory()) return name;
    const below = enters(name) ? entriesOf(`${folder}/${name}`, enters) : [];
    return ['', ...below].map((it) => `${name}/${it}`);
  });
  return entries.sort();
}

/** A device or a pipe is never opened. */
function contentOf(path: string, isDeep: boolean): string {
  const stats = statsOf(path);
  if (!stats) return kindOf(path);
  const content = attempt(() => {
    if (stats.isDirectory()) return digest(entriesOf(path, () => isDeep).join('\n'));
    return stats.isFile() ? digest(bytesOf(path)) : '';
  });
  return digest(`${kindOf(path)} ${content}`);
}

function detailsOf(path: string): string {
  const stats = statsOf(path);
  return stats?.isFile() ? digest([kindOf(path), stats.mode, stats.size, stats.mtimeMs].join()) : kindOf(path);
}

export const ABOUT_PATHS = {
  kind: kindOf,
  stat: detailsOf,
  read: (path: string): string => contentOf(path, false),
  tree: (path: string): string => contentOf(path, true),
};

export type AboutPath = keyof typeof ABOUT_PATHS;
