// Vitest runs this once, before any spec file. It is the one place where the root config is shown every project.
import { createRequire } from 'node:module';
import { skipsUnchanged } from '../../options';
import type * as Unchanged from '../../unchanged/vitest/main';
import type { Project } from '../adapter/project';
import { compileAhead } from './compile-ahead';
import { optionsOfProject, reachProject } from './reach-project';
import { turnOnReuse } from './turn-on-reuse';

export async function setup(project: Project): Promise<void> {
  const { vitest } = project;
  // Vitest 2 shows a global setup no project.
  if (!vitest) return;
  // First, so that it is shown only the spec files that are to run.
  compileAhead(vitest);
  const options = optionsOfProject(project) ?? {};
  for (const other of project === vitest.getRootProject() ? vitest.projects : [project]) {
    reachProject(other, options);
    await turnOnReuse(other);
    if (skipsUnchanged(optionsOfProject(other)))
      (createRequire(__filename)('./vitest-unchanged.js') as typeof Unchanged).skipOnVitest(vitest);
  }
}
