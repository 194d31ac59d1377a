import type { Scanned } from '../../graph/scan/scan';
import type { Handover } from '../handover/handover';
import type { NestRuntime } from '../invoke/nest-runtime';
import type { PlatformName } from '../invoke/platforms';

/** A graph that can be shown to Nest, whether or not its providers were built. */
export interface Preview {
  readonly scanned: Scanned;
  readonly handover: Handover;
  readonly runtime: NestRuntime;
  /** The functions that do to the application what main.ts does. */
  readonly setups: readonly ((app: never) => unknown)[];
  readonly platform: PlatformName | 'none' | undefined;
  /** Set for an empty graph in the place of one that is too broken. Its set-up still tells which pipes are global. */
  readonly isEmpty?: boolean;
}

/** What a preview has in place of each dependency that the graph lacks. */
export const GAP = Object.freeze({});
