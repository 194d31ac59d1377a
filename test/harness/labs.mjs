// A lab is a folder with installed packages and the nestbox that is built now. It is installed once, and then kept.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Project } from './project.mjs';
import { LABS } from './versions.mjs';

export const REPOSITORY = join(import.meta.dirname, '../..');
const MANIFEST = JSON.parse(fs.readFileSync(join(REPOSITORY, 'package.json'), 'utf8'));

const hashOf = (...texts) => createHash('sha256').update(texts.join()).digest('hex').slice(0, 12);
const OUTSIDE = join(fs.realpathSync(tmpdir()), `nestbox-labs-${hashOf(REPOSITORY)}`);
export const TARBALL = join(OUTSIDE, `nestbox-${MANIFEST.version}.tgz`);

const ALL = Object.assign({}, ...Object.values(LABS));

export function labDirectory(name, { folder, outside, within } = ALL[name]) {
  if (folder) return join(REPOSITORY, folder);
  if (within) return join(labDirectory(within), name);
  return outside ? join(OUTSIDE, name) : join(REPOSITORY, 'test/.generated', name, 'lab');
}

export const lab = (name) => new Project(labDirectory(name));

/** Installs the lab's packages, unless that has been done. */
export async function installLab(name, settings = ALL[name]) {
  const { folder, packages = [], overrides, flags = [], beside } = settings;
  const here = new Project(labDirectory(name, settings));
  const wanted = hashOf(folder ? fs.readFileSync(here.path('package-lock.json')) : JSON.stringify(settings));
  const stamp = here.path('node_modules/.installed');
  if (beside) await installLab(beside);
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === wanted) return here;

  if (folder) await here.npm('ci', '--ignore-scripts');
  else {
    fs.rmSync(here.directory, { recursive: true, force: true });
    here.write('package.json', { private: true, overrides });
    if (packages.length > 0) await here.install('--ignore-scripts', '--save-exact', ...flags, ...packages);
  }
  if (beside) {
    fs.rmSync(here.path('../node_modules'), { force: true });
    fs.symlinkSync(lab(beside).path('node_modules'), here.path('../node_modules'), 'junction');
  }
  here.write('node_modules/.installed', wanted);
  return here;
}

let packing;

/** Packs what has been built. */
export function pack() {
  fs.mkdirSync(OUTSIDE, { recursive: true });
  return (packing ??= new Project(REPOSITORY).npm('pack', '--ignore-scripts', '--pack-destination', OUTSIDE));
}

/** Installs the lab, takes away what the last run left in `projects`, and adds nestbox. */
export async function prepareLab(name, settings = ALL[name]) {
  if (!fs.existsSync(join(REPOSITORY, 'dist/index.js'))) throw new Error('dist/ is missing.\nFix: npm run build');
  const here = await installLab(name, settings);
  for (const path of ['projects', 'node_modules/nestbox']) fs.rmSync(here.path(path), { recursive: true, force: true });
  if (settings.nestbox === 'tarball') {
    await pack();
    await here.install('--ignore-scripts', '--no-save', TARBALL);
  } else if (settings.nestbox !== 'none') {
    // A copy, because from a link nestbox would resolve its dependencies in this repository.
    for (const path of ['package.json', ...MANIFEST.files.filter((it) => !/^(docs|examples)/.test(it))])
      fs.cpSync(join(REPOSITORY, path), here.path('node_modules/nestbox', path), { recursive: true });
  }
  return here;
}
