import { prepareLab } from './labs.mjs';
import { LABS } from './versions.mjs';

/** Vitest calls this for each project that has a spec to run. */
export async function setup({ name }) {
  for (const lab of Object.keys(LABS[name])) await prepareLab(lab);
}
