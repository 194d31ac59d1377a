// Runs in Vitest's main process, on projects whose config has been resolved.
import { createRequire } from 'node:module';
import { NEST_TESTING, NEST_TESTING_LOGGER } from '../../options';
import { dependencyOf } from '../../../host/packages';
import { sayOnce } from '../../run-directory';
import {
  type Project,
  addSetupFile,
  forgetCompiled,
  inlinePackage,
  interceptImports,
  isKnownProject,
} from '../adapter/project';
import { isHelperPackage } from './helper-packages';
import type { VitestOptions } from './options';

export const besideNestbox = createRequire(__filename).resolve;

/** By name, so that a spec gets the same copy as from importing nestbox. */
export const ALIASES = [
  { find: new RegExp(NEST_TESTING), replacement: 'nestbox/vitest', file: './vitest.mjs' },
  { find: new RegExp(NEST_TESTING_LOGGER), replacement: 'nestbox/testing-logger', file: './testing-logger.mjs' },
];

const REACHED = Symbol.for('nestbox.reached');

export function optionsOfProject({ config }: Project): VitestOptions | undefined {
  return config.env?.NESTBOX_OPTIONS ? (JSON.parse(config.env.NESTBOX_OPTIONS) as VitestOptions) : undefined;
}

/** Gives nestbox to a project, and to the helper packages that its specs import. One that has it keeps its options. */
export function reachProject(project: Project, fallback: VitestOptions): void {
  if (REACHED in project) return;
  Object.assign(project, { [REACHED]: true });
  const own = optionsOfProject(project);
  const setOptions = (options: VitestOptions): void => {
    project.config.env = { ...project.config.env, NESTBOX_OPTIONS: JSON.stringify(options) };
  };
  if (!isKnownProject(project)) return setOptions({ ...own, reuse: false });
  // First, because the project's own setup files may load a helper or compile a module.
  addSetupFile(project, besideNestbox('./vitest-setup.mjs'));
  if (!own) {
    setOptions(fallback);
    // `--changed` has compiled the spec files by now, to find their imports.
    forgetCompiled(project);
  }
  if ((own ?? fallback).alias === false) return;
  const inlineIfHelper = helperInliner(project);
  interceptImports(project, async (id, resolve) => {
    const alias = ALIASES.find(({ find }) => find.test(id));
    const resolved = await resolve(alias?.replacement ?? id);
    if (resolved) inlineIfHelper(resolved.id);
    // The path is for a package that cannot see nestbox.
    const entry = alias ?? ALIASES.find(({ replacement }) => replacement === id);
    return resolved ?? (entry ? resolve(besideNestbox(entry.file)) : null);
  });
}

/** Vitest decides whether to inline a file only once that file has been resolved. */
function helperInliner(project: Project): (id: string) => void {
  const seen = new Set<string>();
  return (id) => {
    const found = dependencyOf(id);
    if (!found || seen.has(id) || /^(@nestjs\/|nestbox$|vitest$|@vitest\/)/.test(found.name)) return;
    seen.add(id);
    if (seen.has(found.directory) || !isHelperPackage(found.directory, id.replace(/\?.*/, ''))) return;
    seen.add(found.directory);
    const isInlined = inlinePackage(project, found.name);
    if (isInlined) return;
    const fix = `Fix: add \`server: { deps: { inline: ['${found.name}'] } }\` to the config's \`test\`.`;
    sayOnce(`${found.name} gets @nestjs/testing, because Vitest leaves it to Node.\n  ${fix}`);
  };
}
