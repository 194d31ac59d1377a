import { Refusal } from '../../errors/refusal';
import { packageAround } from '../../host/packages';
import { isObject } from '../../host/predicates';

/** A program and its arguments. */
export type Command = readonly string[];

/** @param words What follows nestbox's own options: nothing, `--` and arguments for the "test" script, or a command. */
export function commandFor(words: readonly string[]): Command {
  const given = words[0] === '--' ? words.slice(1) : words;
  const namesProgram = words.length > 0 && (words[0] !== '--' || /^(jest|vitest)$/.test(given[0] ?? ''));
  if (namesProgram) return given;
  const scripts = packageAround(process.cwd())?.manifest.scripts;
  if (!isObject(scripts) || !scripts.test)
    throw new Refusal('there is no package.json with a "test" script.', 'name the command: npx nestbox compare jest');
  const manager = /^(pnpm|yarn|bun)\//.exec(process.env.npm_config_user_agent ?? '')?.[1];
  if (manager) return [manager, 'run', 'test', ...given];
  return ['npm', 'test', ...(given.length > 0 ? ['--', ...given] : [])];
}
