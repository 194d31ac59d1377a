// The keys of overrideConfig() that will probably not do what the spec means.
import { isNear } from '../../graph/check/diagnosis';
import { attempt } from '../../host/attempt';
import { type Warning, explained } from '../../errors/errors';
import { nameOf } from '../../errors/names';
import { type Fields, isObject, isPlainObject } from '../../host/predicates';
import type { Layer } from './layers';

/** What is known of the real configuration, once the module is built. */
export interface RealConfig {
  /** The environment, the namespaces, and each key that something has asked for. */
  readonly values: unknown;
  readonly services: readonly Fields[];
  readonly hasConditionalModule: boolean;
}

const SET_EARLY = "set the variable in process.env before the module is imported, as in the runner's setupFiles.";

export function ignoredConfig(layers: readonly Layer[], real: RealConfig): Warning[] {
  const names = layers.flatMap(({ path: [name, ...rest] }) => (typeof name === 'string' && !rest.length ? name : []));
  const isSwitch = (name: string): boolean =>
    layers.some(({ path, value }) => path[0] === name && /^(true|false)$/i.test(nameOf(value).replaceAll('"', '')));
  return [
    ...layers.flatMap(({ path, value }) => misspelt(real.values, path, value, [])),
    ...(real.hasConditionalModule ? names.filter((name) => /^[A-Z\d_]+$/.test(name) && isSwitch(name)) : []).map(
      (name) => ignored(`cannot reach ConditionalModule, which has decided on import, perhaps by ${name}.`, SET_EARLY),
    ),
    ...real.services
      .flatMap(expansionsIn)
      .filter(([user, used]) => names.includes(used) && !names.includes(user))
      .map(([user, used]) =>
        ignored(`changes ${used}, but ${user} was expanded from it on import.`, `override ${user} too.`),
      ),
  ];
}

function ignored(fault: string, fix: string): Warning {
  return { code: 'IGNORED_CONFIG', ...explained(`overrideConfig() ${fault}`, fix) };
}

function misspelt(real: unknown, [step, ...rest]: Layer['path'], value: unknown, above: string[]): Warning[] {
  if (!isObject(real)) return [];
  if (step === undefined)
    return Object.entries(isPlainObject(value) ? value : {}).flatMap(([key, it]) => misspelt(real, [key], it, above));
  if (step in real) return misspelt(real[step], rest, value, [...above, String(step)]);
  const name = String(step).toLowerCase();
  const sorted = (text: string): string => [...text].sort().join('');
  const near = Object.keys(real).find(
    (it) => isNear(name, it.toLowerCase()) || sorted(name) === sorted(it.toLowerCase()),
  );
  if (near === undefined) return [];
  const [given, meant] = [step, near].map((it) => nameOf([...above, String(it)].join('.')));
  return [ignored(`sets ${given}, which the real configuration lacks.`, `if you meant ${meant}, write that.`)];
}

/** The variables of a `ConfigService`'s files, as they are written. Before release 12 it keeps only the paths. */
function definitionsIn({ envFileConfig, envFilePaths = [] }: Fields): [name: string, text: unknown][] {
  if (isObject(envFileConfig)) return Object.entries(envFileConfig);
  const { readFileSync } = process.getBuiltinModule('node:fs');
  const text = (envFilePaths as string[]).map((file) => attempt(() => readFileSync(file, 'utf8'))).join('\n');
  return [...text.matchAll(/^\s*(?:export\s+)?([\w.-]+)\s*=(.*)$/gm)].map(([, name, value]) => [name!, value]);
}

/** Each variable that has been expanded, with one that it refers to. */
function expansionsIn(service: Fields): [user: string, used: string][] {
  return definitionsIn(service).flatMap(([user, text]) =>
    [...String(text).matchAll(/(?<!\\)\$\{?(\w+)/g)]
      .filter(([reference]) => !process.env[user]?.includes(reference))
      .map(([, used]): [string, string] => [user, used!]),
  );
}
