import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { LABS, REPOSITORY, labDirectory, prepareLab } from './labs.mjs';

export async function setup() {
  if (!existsSync(join(REPOSITORY, 'dist/index.js'))) throw new Error('dist/ is missing.\nFix: npm run build');
  for (const name of Object.keys(LABS)) {
    rmSync(join(labDirectory(name), 'projects'), { recursive: true, force: true });
    await prepareLab(name);
  }
}
