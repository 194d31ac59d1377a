// Hands the fence on to each thread and each Node program that is started behind it.
import childProcess from 'node:child_process';
import threads, { type Worker, type WorkerOptions } from 'node:worker_threads';
import { type Methods, wrap } from '../patching';
import { isObject } from '../predicates';
import { note } from './log';
import type { Rules } from './rules';
import type { State } from './state';

const KEY = 'NESTBOX_FENCE';

type Environment = Record<string, string | undefined>;

/** The rules that this thread or program was started with. */
export function inheritedRules(): Rules | undefined {
  const text = (threads.getEnvironmentData(KEY) as string | undefined) ?? process.env[KEY];
  return text ? (JSON.parse(text) as Rules) : undefined;
}

/** The variables with which any Node program raises this fence as it starts. */
export function fenceVariables(rules: Rules, nodeOptions = ''): Record<string, string> {
  const option = `--require ${JSON.stringify(rules.preload)}`;
  return {
    NODE_OPTIONS: nodeOptions.includes(option) ? nodeOptions : `${option} ${nodeOptions}`.trim(),
    [KEY]: JSON.stringify({ ...rules, ancestors: [...(rules.ancestors ?? []), process.pid] }),
  };
}

function fencePrograms(state: State): void {
  function variablesFor(nodeOptions: string | undefined): Record<string, string> {
    if (!state.rules) return {};
    note(state.rules.log, { type: 'program' });
    return fenceVariables(state.rules, nodeOptions);
  }

  // spawn(), exec(), execFile() and fork() all come here.
  wrap(childProcess.ChildProcess.prototype as unknown as Methods, 'spawn', (spawn, [given]) => {
    const options = given as { envPairs?: string[] };
    const pairs = options.envPairs ?? [];
    const added = variablesFor(pairs.find((it) => it.startsWith('NODE_OPTIONS='))?.replace('NODE_OPTIONS=', ''));
    const others = pairs.filter((pair) => !Object.hasOwn(added, pair.split('=')[0]!));
    return spawn({ ...options, envPairs: [...others, ...Object.entries(added).map((pair) => pair.join('='))] });
  });

  for (const name of ['spawnSync', 'execSync', 'execFileSync']) {
    wrap(childProcess as unknown as Methods, name, (run, [command, ...rest]) => {
      const list = rest.filter((it) => Array.isArray(it));
      const options = rest.find((it) => isObject(it) && !Array.isArray(it)) as { env?: Environment } | undefined;
      const env = options?.env ?? process.env;
      return run(command, ...list, { ...options, env: { ...env, ...variablesFor(env.NODE_OPTIONS) } });
    });
  }
}

function fenceThreads(state: State): void {
  threads.Worker = new Proxy(threads.Worker, {
    construct(type, [file, options = {}]: [string, WorkerOptions?], subclass): Worker {
      const { rules } = state;
      threads.setEnvironmentData(KEY, rules ? JSON.stringify(rules) : '');
      if (!rules) return Reflect.construct(type, [file, options], subclass) as Worker;
      const start = (flags: readonly string[]): Worker =>
        Reflect.construct(
          type,
          [file, { ...options, execArgv: ['--require', rules.preload, ...flags] }],
          subclass,
        ) as Worker;
      if (options.execArgv) return start(options.execArgv);
      try {
        return start(process.execArgv);
      } catch (error) {
        // A flag of the whole process, such as the size of the heap, cannot be given to a thread.
        if ((error as NodeJS.ErrnoException).code !== 'ERR_WORKER_INVALID_EXEC_ARGV') throw error;
        const { message } = error as Error;
        return start(process.execArgv.filter((flag) => !flag.startsWith('--') || !message.includes(flag)));
      }
    },
  });
}

export function fenceOffspring(state: State): void {
  fencePrograms(state);
  fenceThreads(state);
}
