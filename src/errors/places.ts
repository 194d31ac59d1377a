import type { Warning } from './errors';

/** A call in the user's code. Its stack is slow to format, so it is read only for a warning that is printed. */
export type CallSite = Error | undefined;

/** Without a place, the message names the one class or method that the warning is about. */
export interface PlacedWarning extends Warning {
  readonly place?: CallSite;
}

/** The file, line and column of the first frame that is not nestbox's. */
export function locationOf(place: CallSite): string | undefined {
  const stack: unknown = place?.stack;
  const frames = String(stack).matchAll(/^\s+at (?:.*? \()?(?:file:\/\/)?(.+:\d+:\d+)\)?$/gm);
  const locations = Array.from(frames, (frame) => frame[1]!);
  const directoryOf = (location: string): string => location.replace(/[^\\/]*$/, '');
  return locations.find((location) => directoryOf(location) !== directoryOf(locations[0]!));
}
