import type { Sighting } from './match-tests';
import { SIDES } from '../../runners/compare/job';

export type Verdict = 'agrees' | 'differs' | 'flaky';

/** A test is flaky only if its reruns show that. In case of doubt it counts as a difference. */
export function verdictOf(sightings: readonly Sighting[]): Verdict {
  const unequal = sightings.filter(isUnequal);
  if (unequal.length === 0) return isSteady(sightings) ? 'agrees' : 'flaky';
  const whole = sightings.filter((it) => !it.isRerun);
  // What one spec file leaves behind for the next shows in each run of the suite, and not when the file runs alone.
  if (whole.every(isUnequal) && isSteady(whole) && isSteady(sightings.filter((it) => it.isRerun))) return 'differs';
  const plain = new Set(sightings.map((it) => it.plain));
  const unlikePlain = sightings.map((it) => it.nestbox).filter((outcome) => !plain.has(outcome));
  if (unlikePlain.length > 1) return 'differs';
  // A test that the plain side never had cannot be shown to fail there too.
  return plain.size === 1 && plain.has('missing') && unlikePlain[0] === 'failed' ? 'differs' : 'flaky';
}

export function isUnequal({ plain, nestbox }: Sighting): boolean {
  return plain !== nestbox;
}

/** Whether each side has had one outcome throughout. */
export function isSteady(sightings: readonly Sighting[]): boolean {
  return SIDES.every((side) => sightings.every((it) => it[side] === sightings[0]![side]));
}
