import type { Linked } from '../../../graph/link/link';
import type { Findings } from '../../../graph/plan/findings';
import type { DryRun } from '../dry-run';
import type { Mount } from '../mounts';
import type { Globals } from '../own-enhancers';
import type { Routes } from '../routes';

/** All that is known of an application that was not built. */
export interface Examination {
  readonly linked: Linked;
  readonly usesNest: boolean;
  /** A microservice and an application context have neither routes nor middleware. */
  readonly isHttp: boolean;
  /** How the set-up of main.ts went, if it was given. */
  readonly dryRun: DryRun | undefined;
  readonly globals: Globals;
  /** Where middleware is applied. The rule `middleware` fills it in, for the rules after it. */
  readonly mounts: Mount[];
  /** Only for a graph that has no problem. */
  readonly routes: () => Promise<Routes>;
  /** How to give the set-up. */
  readonly advice: string;
  /** Set if what was not given is only guessed: that there is no set-up, and which platform is in use. */
  readonly isGuessed: boolean;
}

export interface AllFindings extends Findings {
  /** What could not be checked, and what the user can do nothing about. */
  readonly unchecked: string[];
}

/** Adds what it finds. Only metadata, Nest or code that really ran can show a problem: anything else is a warning. */
export type Rule = (examination: Examination, findings: AllFindings) => void | Promise<void>;
