import { fork } from 'node:child_process';
import { once } from 'node:events';
import { dirname, join, resolve, sep } from 'node:path';
import { parseArgs } from 'node:util';
import { messageOf } from '../../metadata/errors/names';
import { isObject } from '../../metadata/predicates';
import { printableJson } from '../printable';
import { codeOf, shown } from './files';
import { readProject } from './find/project';
import { findTarget, referenceTo, staleNote } from './find/target';
import { type Report, formatReport } from './format';
import { Refusal, printRefusal } from '../refusal';
import { type Answer, type Findings, JOB, type Job } from './job';

export const HELP = `Usage: nestbox check [file[#export]] [options]

Checks the wiring of the built application. It runs no constructor and no factory, so it needs
no database. Without a file, it finds the root module from nest-cli.json and tsconfig.json.

  --project <name>         an application of a Nest CLI monorepo
  --setup <file[#export]>  a function that does to the application what main.ts does
  --env-file <file>        environment variables, for files that read them as they load
  --routes                 list each route with its guards
  --timeout <seconds>      how long loading may take; the default is 120
  --json                   print the report as JSON

Exit code: 0 if the application is sound, 1 if it has a problem, 2 if it could not be checked.
`;

const [FLAG, TEXT] = [{ type: 'boolean' }, { type: 'string' }] as const;
const FILES = { ...TEXT, multiple: true } as const;
const OPTIONS = { project: TEXT, setup: TEXT, 'env-file': FILES, routes: FLAG, timeout: TEXT, json: FLAG };
const SEE_HELP = 'see `nestbox check --help`.';

/** Runs `nestbox check`, and gives its exit code. */
export async function checkCommand(args: readonly string[]): Promise<number> {
  if (args.includes('--help') || args.includes('-h')) return (process.stdout.write(HELP), 0);
  const json = args.includes('--json');
  const notes: string[] = [];
  try {
    const report = await reportOn(args, notes);
    process.stdout.write(json ? `${printableJson(report)}\n` : formatReport(report));
    return { sound: 0, broken: 1, error: 2 }[report.status];
  } catch (error) {
    const fix = error instanceof Refusal ? error.fix : SEE_HELP;
    return printRefusal('check', { cause: messageOf(error), fix, notes }, json);
  }
}

/** @param notes Is added to as the work goes on, so that a refusal has them too. */
async function reportOn(args: readonly string[], notes: string[]): Promise<Report> {
  const { values, positionals } = parseArgs({ args: [...args], options: OPTIONS, allowPositionals: true });
  const { routes = false, timeout = 120, 'env-file': envFiles = [] } = values;
  if (positionals.length > 1)
    throw new Refusal(`it takes one file, and got ${positionals.length}.`, 'run it once for each.');
  if (!(Number(timeout) > 0)) throw new Refusal(`--timeout takes seconds, and got ${timeout}.`, SEE_HELP);

  const project = readProject(process.cwd(), values.project);
  const { module, entry } = findTarget(project, positionals[0], notes);
  const setup = values.setup === undefined ? undefined : referenceTo(values.setup, entry);
  const output = module.file.startsWith(project.output + sep) ? project.output : dirname(module.file);
  const platform = entry && codeOf(entry).includes('FastifyAdapter') ? 'fastify' : undefined;
  notes.push(...staleNote(project, output));
  const found = await inChild({ module, setup, routes, output, platform }, project.root, envFiles, Number(timeout));
  if (found.routes && !setup)
    notes.push('The routes lack the prefix, versions and global enhancers that main.ts may set. See --setup.');
  const isBroken = found.problems.some(({ code }) => code !== 'NOT_CHECKED');
  const status = isBroken ? 'broken' : found.problems.length > 0 ? 'error' : 'sound';
  return { status, file: shown(module.file), ...found, notes: [...found.notes, ...notes] };
}

/** What the application prints goes to stderr, so that stdout is the report. What it leaves running is ended. */
async function inChild(job: Job, cwd: string, envFiles: readonly string[], seconds: number): Promise<Findings> {
  const child = fork(join(__dirname, 'cli-check.js'), {
    cwd,
    env: { ...process.env, [JOB]: JSON.stringify(job), NESTBOX_WARNINGS: 'silent' },
    execArgv: [...process.execArgv, ...envFiles.map((file) => `--env-file=${resolve(file)}`)],
    stdio: ['ignore', 2, 2, 'ipc'],
    timeout: Math.ceil(Math.min(seconds * 1000, 2 ** 31 - 1)),
    killSignal: 'SIGKILL',
  });
  let answer: Answer | undefined;
  child.on('message', (it) => isObject(it) && JOB in it && ((answer ??= it[JOB] as Answer), child.kill('SIGKILL')));
  const [code, signal] = (await once(child, 'close')) as [number | null, string | null];
  if (answer && 'cause' in answer) throw new Refusal(answer.cause, answer.fix);
  if (answer) return answer;
  const file = shown(job.module.file);
  if (child.killed)
    throw new Refusal(
      `${file} was still loading after ${seconds} s.`,
      'look for what waits for a server, or raise --timeout.',
    );
  const fix = 'look for process.exit(), or an await that never ends. Pass environment variables with --env-file.';
  throw new Refusal(`the process ended with ${signal ?? `code ${code}`} while it loaded ${file}.`, fix);
}
