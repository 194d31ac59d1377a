import { fork } from 'node:child_process';
import { join } from 'node:path';
import { isObject } from '../../metadata/predicates';
import { shown } from './files';
import { type Answer, JOB, type Job, refusalOf } from './job';

export interface Launch {
  readonly cwd: string;
  readonly envFiles: readonly string[];
  readonly seconds: number;
}

/** Resolves once the process has ended. What the application prints goes to stderr, so that stdout is the report. */
export function runChild(job: Job, { cwd, envFiles, seconds }: Launch): Promise<Answer> {
  const child = fork(join(__dirname, 'cli-check.js'), {
    cwd,
    env: { ...process.env, [JOB]: JSON.stringify(job), NESTBOX_WARNINGS: 'silent' },
    execArgv: [...process.execArgv, ...envFiles.map((file) => `--env-file=${file}`)],
    stdio: ['ignore', 2, 2, 'ipc'],
  });
  const file = shown(job.module.file);
  let answer: Answer | undefined;
  const end = (it: Answer): void => {
    answer ??= it;
    child.kill('SIGKILL');
  };
  const late = {
    cause: `${file} was still loading after ${seconds} s.`,
    fix: 'look for an await that needs a server, or raise --timeout.',
  };
  const timer = setTimeout(end, Math.min(seconds * 1000, 2 ** 31 - 1), late);
  child.on('message', (message) => isObject(message) && JOB in message && end(message[JOB] as Answer));
  return new Promise<Answer>((resolve) => {
    child.on('error', (error) => resolve(refusalOf(error)));
    child.on('close', (code, signal) => {
      const cause = `the process ended with ${signal ?? `code ${code}`} while it loaded ${file}.`;
      const fix =
        'look for process.exit(), or an await that never ends. If a file needs environment variables, pass them with --env-file.';
      resolve(answer ?? { cause, fix });
    });
  }).finally(() => clearTimeout(timer));
}
