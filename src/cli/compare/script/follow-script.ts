import { resolve } from 'node:path';
import { isObject } from '../../../host/predicates';
import { packageAround } from '../../../host/packages';
import { type Shell, type ShellCommand, quoteWord, splitScript } from './split-script';

export type Runner = 'jest' | 'vitest';

/** A command's directory and environment, and the wrappers that come before it. */
export interface Setting extends Shell {
  /** The variables that scripts have set. `env` has them too. */
  readonly assigned: Record<string, string>;
  /** Commands such as `dotenv -e .env.test --`, which load variables and run what follows. */
  readonly loaders: readonly (readonly string[])[];
  /** The scripts that led here, outermost first. */
  readonly scripts: readonly string[];
}

/** One start of a runner. */
export interface Invocation extends Setting {
  readonly runner: Runner;
  /** The runner's file, if it was given by its path. */
  readonly path?: string;
  readonly nodeFlags: readonly string[];
  readonly args: readonly string[];
}

/** A command that starts no runner. With `unreadable`, it may start one or change its environment. */
export interface OtherCommand {
  readonly text: string;
  readonly unreadable?: string;
}

export type ScriptStep = Invocation | OtherCommand;

/** The package of each command that loads variables. */
export const LOADERS = new Map([
  ['dotenv', 'dotenv-cli'],
  ['dotenvx', '@dotenvx/dotenvx'],
  ['env-cmd', 'env-cmd'],
]);
const RUNNER = /^(?:.*node_modules[\\/](?:\.bin|(?:jest|jest-cli|vitest)(?:[\\/]bin)?)[\\/])?(jest|vitest)(?:\.m?js)?$/;
const KNOWN = /^(node|npx|npm|pnpm|yarn|env|cross-env)$/;
const ASSIGNMENT = /^([A-Za-z_]\w*)=([^]*)$/;

/** The steps of a command, through every script that it calls. */
export function followCommand({ words, unreadable }: ShellCommand, setting: Setting): ScriptStep[] {
  const [word = '', ...rest] = words;
  const name = word.replace(/^.*node_modules[\\/]\.bin[\\/]/, '');
  const other = [{ text: words.join(' ') }];
  const next = (following: readonly string[], changed = setting): ScriptStep[] =>
    followCommand({ words: following }, changed);

  if (unreadable) {
    const matters = /\b(jest|vitest|npm|pnpm|yarn|export|cd)\b|^\w+=/.test(words.join(' '));
    return matters ? [{ text: words.join(' '), unreadable }] : other;
  }
  if (words.length === 0) return [];
  if (ASSIGNMENT.test(word)) return next(rest, assign(forkSetting(setting), [word]));
  if (RUNNER.test(word)) return invocationOf([], words, setting) ?? other;
  if (LOADERS.has(name)) {
    const start = rest.findIndex((it, at) => rest[at - 1] === '--' || RUNNER.test(it) || KNOWN.test(it));
    const loaders = [...setting.loaders, [name, ...rest.slice(0, start)]];
    return start < 0 ? other : next(rest.slice(start), { ...setting, loaders });
  }
  switch (name) {
    case 'source':
    case '.':
    case 'unset':
      return [{ text: words.join(' '), unreadable: name }];
    case 'cd':
      setting.cwd = resolve(setting.cwd, rest[0] ?? '');
      return [];
    case 'export':
    case 'set':
      assign(setting, rest);
      return [];
    case 'env':
    case 'cross-env':
    case 'exec':
    case 'time':
      return next(rest);
    case 'cross-env-shell':
      return followText(rest.join(' '), [], forkSetting(setting));
    case 'sh':
    case 'bash':
      return rest[0] === '-c' ? followText(rest[1] ?? '', [], forkSetting(setting)) : other;
    case 'npx':
      return next(withoutFlags(rest));
    case 'node': {
      if (rest[0] === '--run') return followScript(rest[1], afterDashes(rest), setting) ?? other;
      const start = rest.findIndex((it) => RUNNER.test(it) && it.includes('node_modules'));
      return (start >= 0 && invocationOf(rest.slice(0, start), rest.slice(start), setting)) || other;
    }
    case 'run-s':
    case 'run-p':
    case 'npm-run-all':
      return scriptsMatching(rest, setting).flatMap((script) => followScript(script, [], setting) ?? []);
    case 'npm':
    case 'pnpm':
    case 'yarn': {
      const [verb = '', ...more] = withoutFlags(rest);
      if (verb === 'exec') return next(withoutFlags(more));
      const [script, ...args] = /^run(-script)?$/.test(verb) ? withoutFlags(more) : [verb, ...more];
      if (name !== 'npm') {
        const passed = args[0] === '--' ? args.slice(1) : args;
        return followScript(script, passed, setting) ?? (RUNNER.test(script ?? '') ? next([script!, ...args]) : other);
      }
      // These run the script of another package.
      if (beforeDashes(rest).some((it) => /^(-ws?|-C|--workspaces?|--prefix)(=|$)/.test(it))) return other;
      const plain = beforeDashes(args).filter((it) => !it.startsWith('-'));
      return followScript(script === 't' ? 'test' : script, [...plain, ...afterDashes(args)], setting) ?? other;
    }
    default:
      return other;
  }
}

/** `undefined` if the package has no such script. */
export function followScript(
  name: string | undefined,
  args: readonly string[],
  setting: Setting,
): ScriptStep[] | undefined {
  const scripts = scriptsIn(setting);
  if (name === undefined || !scripts.has(name) || setting.scripts.includes(name)) return undefined;
  const { directory, manifest } = packageAround(setting.cwd)!;
  const inner = { ...forkSetting(setting), cwd: directory, scripts: [...setting.scripts, name] };
  Object.assign(inner.env, {
    npm_lifecycle_event: name,
    npm_package_name: manifest.name,
    npm_package_version: manifest.version,
    PWD: directory,
  });
  const before = scripts.has(`pre${name}`) ? [{ text: `npm run pre${name}` }] : [];
  return [...before, ...followText(scripts.get(name)!, args, inner)];
}

function followText(script: string, args: readonly string[], setting: Setting): ScriptStep[] {
  const steps: ScriptStep[] = [];
  // As npm does, the arguments are written after the script.
  const quoted = args.map((it) => ` ${quoteWord(it)}`).join('');
  for (const command of splitScript(script + quoted, setting)) steps.push(...followCommand(command, setting));
  return steps;
}

function scriptsIn({ cwd }: Setting): Map<string, string> {
  const scripts = packageAround(cwd)?.manifest.scripts;
  return new Map(Object.entries(isObject(scripts) ? scripts : {}).map(([name, text]) => [name, String(text)]));
}

function scriptsMatching(patterns: readonly string[], setting: Setting): string[] {
  const names = [...scriptsIn(setting).keys()];
  return patterns.flatMap((pattern) =>
    pattern.endsWith('*') ? names.filter((it) => it.startsWith(pattern.replace(/\*+$/, ''))) : pattern,
  );
}

function invocationOf(flags: readonly string[], words: readonly string[], setting: Setting): Invocation[] | undefined {
  const [word = '', ...args] = words;
  const runner = RUNNER.exec(word)![1] as Runner;
  if (runner === 'vitest' && /^(bench|list|init)$/.test(args[0] ?? '')) return undefined;
  const path = word.includes('node_modules') ? resolve(setting.cwd, word) : undefined;
  // The inspector would wait for a debugger, and Node's watch mode never ends.
  const nodeFlags = flags.filter((flag) => !/^--(inspect|watch)/.test(flag));
  return [{ ...forkSetting(setting), runner, path, nodeFlags, args }];
}

function forkSetting(setting: Setting): Setting {
  return { ...setting, env: { ...setting.env }, assigned: { ...setting.assigned } };
}

function assign(setting: Setting, words: readonly string[]): Setting {
  for (const [, name, value] of words.map((word) => ASSIGNMENT.exec(word) ?? [])) {
    if (name) setting.env[name] = setting.assigned[name] = value!;
  }
  return setting;
}

function withoutFlags(words: readonly string[]): readonly string[] {
  return /^(--|-s|--silent|-y|--yes|--no|--no-install|--if-present)$/.test(words[0] ?? '')
    ? withoutFlags(words.slice(1))
    : words;
}

function beforeDashes(words: readonly string[]): readonly string[] {
  return words.includes('--') ? words.slice(0, words.indexOf('--')) : words;
}

function afterDashes(words: readonly string[]): readonly string[] {
  return words.includes('--') ? words.slice(words.indexOf('--') + 1) : [];
}
