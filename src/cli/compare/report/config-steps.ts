import { readFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { isObject } from '../../../host/predicates';
import { parseLeniently } from '../../json';
import { installLine } from '../install-line';
import { installedPackage, readJsonObject } from '../../../host/packages';
import type { Results } from '../run/job';
import type { Command } from '../script/find-command';

/** One thing to do in order to adopt nestbox. */
export interface ConfigStep {
  readonly instruction: string;
  readonly lines: readonly string[];
}

/** What this project has to add, in the form that its config is written in. */
export function configSteps(
  { cwd, runner }: Pick<Command, 'cwd' | 'runner'>,
  { configFile, isConfigured, isolated }: Pick<Results, 'configFile' | 'isConfigured' | 'isolated'>,
  reuse: boolean,
): ConfigStep[] {
  const name = configFile && relative(cwd, configFile);
  const options = reuse ? '{ reuse: true }' : '';
  const steps: ConfigStep[] = [];
  if (!isConfigured && !installedPackage('nestbox', cwd))
    steps.push({ instruction: 'Install nestbox', lines: [installLine()] });
  if (!isConfigured) steps.push(runner === 'jest' ? jestStep(configFile, cwd) : vitestStep(name, options));
  else if (reuse)
    steps.push({
      instruction: `${name ?? 'Your config'} has nestbox. To keep what --fast did, change that to`,
      lines: [`nestbox(${options})`],
    });
  if (reuse && isolated)
    steps.push({ instruction: 'In place of `isolate: false` or --no-isolate, have', lines: ['isolate: true,'] });
  return steps;
}

function vitestStep(name: string | undefined, options: string): ConfigStep {
  const imported = /\.cjs$/.test(name ?? '')
    ? "const { nestbox } = require('nestbox/vitest/plugin');"
    : "import { nestbox } from 'nestbox/vitest/plugin';";
  const plugins = `plugins: [nestbox(${options})]`;
  return name
    ? {
        instruction: `In ${name}, import the plugin and add it to the top-level plugins`,
        lines: [imported, `${plugins},`],
      }
    : { instruction: 'Create vitest.config.mjs', lines: [imported, `export default { ${plugins} };`] };
}

function jestStep(file: string | undefined, cwd: string): ConfigStep {
  const wrap = (config: string): string => `withNestbox(${config})`;
  const required = (config: string): string => `module.exports = require('nestbox/jest').${wrap(config)};`;
  const preset = '"preset": "nestbox"';
  if (!file) return { instruction: 'Add to your Jest config', lines: [preset] };
  const name = relative(cwd, file);

  if (!file.endsWith('.json')) {
    const source = readFileSync(file, 'utf8');
    if (!/^\s*export\b/m.test(source))
      return { instruction: `Add at the end of ${name}`, lines: [required('module.exports')] };
    const exported = /^export default ([\w$]+);?\s*$/m.exec(source)?.[1];
    return {
      instruction: `In ${name}, import withNestbox and wrap the default export`,
      lines: [
        "import { withNestbox } from 'nestbox/jest';",
        `export default ${wrap(exported ?? '/* your config */')};`,
      ],
    };
  }

  const isManifest = basename(file) === 'package.json';
  // Jest allows comments in a JSON config.
  const config = isManifest ? readJsonObject(file).jest : parseLeniently(readFileSync(file, 'utf8'));
  // The field may also name the file that holds the config.
  if (typeof config === 'string') return jestStep(resolve(dirname(file), config), cwd);
  if (!isObject(config)) return { instruction: `Add to ${name}`, lines: [`"jest": { ${preset} },`] };
  const place = isManifest ? `the "jest" field of ${name}` : name;
  if (!config.preset) return { instruction: `Add at the start of ${place}`, lines: [`${preset},`] };
  const script = relative(cwd, isManifest ? join(dirname(file), 'jest.config.cjs') : file.replace(/json$/, 'cjs'));
  return {
    instruction: `Jest takes one preset only, so replace ${place} with ${script}`,
    lines: required(JSON.stringify(config, undefined, 2)).split('\n'),
  };
}
