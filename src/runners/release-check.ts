import { sayOnce } from './run-directory';

/**
 * Whether a part of a runner may be patched. If not, a note says so.
 * @param version `undefined` where it cannot be read.
 * @param missing The first member that the part lacks.
 * @param fallback What happens instead.
 */
export type ReleaseCheck = (version: string | undefined, missing: string | undefined, fallback: string) => boolean;

export function releaseCheck(name: string, known: RegExp): ReleaseCheck {
  return (version, missing, fallback) => {
    if (!missing && (!version || known.test(version))) return true;
    const subject = version ? `${name} ${version}` : `this ${name}`;
    sayOnce(`${subject} is not one that nestbox knows${missing ? ` (it has no ${missing})` : ''}, so ${fallback}.`);
    return false;
  };
}

/** The first of these dotted paths that leads to nothing. */
export function missingMember(root: unknown, paths: string): string | undefined {
  const valueAt = (path: string): unknown =>
    path.split('.').reduce((owner, key) => (owner as Record<string, unknown> | null)?.[key], root);
  return paths.split(/\s+/).find((path) => valueAt(path) === undefined);
}
