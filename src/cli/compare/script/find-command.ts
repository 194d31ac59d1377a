import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { Refusal } from '../../../errors/refusal';
import { type Package, binOf, installedPackage, packageAround } from '../../../host/packages';
import { type Invocation, LOADERS, type ScriptStep, type Setting, followCommand, followScript } from './follow-script';
import { quoteWord } from './split-script';

/** How the project starts its runner. */
export interface Command extends Invocation {
  readonly installed: Package;
  /** The program and its arguments, up to the file that Node is to run. */
  readonly launcher: readonly string[];
  /** The other commands of the script, which are not run. */
  readonly leftOut: readonly string[];
}

const NAME_THE_RUNNER = 'name the runner and its arguments, as in `npx nestbox compare jest -c jest.config.js`.';

/** @param words What follows nestbox's own options: nothing, `--` and arguments for the script, or a command. */
export function findCommand(words: readonly string[], cwd: string, env: Setting['env']): Command {
  const setting: Setting = { cwd, env: { ...env }, assigned: {}, loaders: [], scripts: [] };
  const usesScript = words.length === 0 || (words[0] === '--' && !/^(jest|vitest)$/.test(words[1] ?? ''));
  const named = words[0] === '--' ? words.slice(1) : words;
  const steps = usesScript ? followScript('test', [], setting) : followCommand({ words: named }, setting);
  if (!steps) {
    const cause = packageAround(cwd) ? 'package.json has no "test" script.' : `there is no package.json in ${cwd}.`;
    throw new Refusal(cause, `in your project's folder, ${NAME_THE_RUNNER}`);
  }
  let invocation = onlyInvocation(steps, usesScript ? 'the "test" script' : `\`${commandLine(named)}\``);
  if (usesScript) invocation = { ...invocation, args: [...invocation.args, ...named] };
  else if (named[0] === invocation.runner) {
    // The script may hold what the runner needs to start at all, such as --experimental-vm-modules.
    const usual = followScript('test', [], setting)?.find((it) => isInvocation(it) && it.runner === invocation.runner);
    if (usual && isInvocation(usual)) invocation = { ...usual, cwd, args: invocation.args, scripts: [] };
  }
  if (!existsSync(invocation.cwd)) throw new Refusal(`there is no folder ${invocation.cwd}.`, NAME_THE_RUNNER);

  const loaders = invocation.loaders.flatMap(([name = '', ...args]) => {
    return [process.execPath, binOf(neededPackage(LOADERS.get(name)!, invocation.cwd), name), ...args];
  });
  const from = invocation.path ? dirname(invocation.path) : invocation.cwd;
  const onlyCli = invocation.runner === 'jest' && !installedPackage('jest', from) && installedPackage('jest-cli', from);
  return {
    ...invocation,
    installed: onlyCli || neededPackage(invocation.runner, from),
    launcher: [...loaders, process.execPath, ...invocation.nodeFlags],
    leftOut: steps.flatMap((step) => (isInvocation(step) ? [] : step.text)),
  };
}

/** A command that does the same, in a form that can be pasted. */
export function describeInvocation({ assigned, loaders, nodeFlags, runner, args }: Invocation, values = true): string {
  const variables = Object.entries(assigned).map(([name, value]) => `${name}=${values ? commandLine([value]) : '…'}`);
  const program = nodeFlags.length > 0 ? ['node', ...nodeFlags, `node_modules/.bin/${runner}`] : [runner];
  return [...variables, commandLine([...loaders.flat(), ...program, ...args])].join(' ');
}

/** What the user types to run the suite without nestbox. */
export function ownCommand(invocation: Invocation): string {
  const [script] = invocation.scripts;
  return script ? commandLine(['npm', 'run', script]) : `npx ${commandLine([invocation.runner, ...invocation.args])}`;
}

export function commandLine(words: readonly string[]): string {
  return words.map((it) => (/^[\w@%+=:,./-]+$/.test(it) ? it : quoteWord(it))).join(' ');
}

function isInvocation(step: ScriptStep): step is Invocation {
  return 'runner' in step;
}

function onlyInvocation(steps: readonly ScriptStep[], subject: string): Invocation {
  const invocations = steps.filter(isInvocation);
  // What comes after the runner cannot change its run, unless it starts another.
  const last = steps.findLastIndex(isInvocation);
  for (const [index, step] of steps.entries()) {
    if (isInvocation(step) || !step.unreadable) continue;
    if (last >= 0 && index > last && !/jest|vitest/.test(step.text)) continue;
    throw new Refusal(`${subject} has \`${step.unreadable}\`, which only a shell can read.`, NAME_THE_RUNNER);
  }
  if (invocations.length === 1) return invocations[0]!;
  if (invocations.length === 0) {
    const texts = steps.flatMap((step) => (isInvocation(step) ? [] : step.text));
    throw new Refusal(`${subject} starts neither Jest nor Vitest.`, NAME_THE_RUNNER, texts.join('\n'));
  }
  const lines = invocations.map((it) => {
    const script = it.scripts.at(-1);
    const isAlone = script && invocations.every((other) => other === it || !other.scripts.includes(script));
    return `\n  npx nestbox compare ${isAlone ? commandLine(['npm', 'run', script]) : describeInvocation(it)}`;
  });
  throw new Refusal(`${subject} starts a runner ${lines.length} times.`, `compare each run:${lines.join('')}`);
}

function neededPackage(name: string, from: string): Package {
  const found = installedPackage(name, from);
  if (found) return found;
  throw new Refusal(`${name} is not installed.`, `npm install, or npm install --save-dev ${name}`);
}
