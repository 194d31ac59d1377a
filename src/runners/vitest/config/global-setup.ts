// Vitest runs this once, before any spec file. It is the one place where the root config is shown every project.
import { createRequire } from 'node:module';
import { skipsUnchanged } from '../../options';
import type * as Unchanged from '../../unchanged/vitest/main';
import type { Project } from '../adapter/project';
import { optionsOfProject, reachProject } from './reach-project';
import { turnOnReuse } from './turn-on-reuse';

export async function setup(project: Project): Promise<void> {
  const { vitest } = project;
  // Vitest 2 shows a global setup no project.
  if (!vitest) return;
  const options = optionsOfProject(project) ?? {};
  const projects = project === vitest.getRootProject() ? vitest.projects : [project];
  for (const other of projects) {
    reachProject(other, options);
    await turnOnReuse(other);
  }
  // Last, so that `reuse` is shown only the spec files that are to run.
  if (projects.some((it) => skipsUnchanged(optionsOfProject(it))))
    (createRequire(__filename)('./vitest-unchanged.js') as typeof Unchanged).skipOnVitest(vitest);
}
