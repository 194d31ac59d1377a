import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { parseArgs } from 'node:util';
import { parse as parseEnv } from 'dotenv';
import { messageOf } from '../../errors/names';
import { isObject } from '../../host/predicates';
import { counted, printableJson } from '../printable';
import { codeOf, shown } from './files';
import { readProject } from './find/project';
import { findEntry, findTarget, referenceTo, staleNote } from './find/target';
import { type Report, formatReport } from './format';
import { Refusal } from '../../errors/refusal';
import { printRefusal } from '../refusal';
import { type Answer, type Findings, JOB, type Job } from './job';

export const HELP = `Usage: nestbox check --main [file] [options]
       nestbox check [file[#export]] [options]

Checks the wiring of the built application. It builds none of your providers, so it needs no
database. Without a file, it finds the build from nest-cli.json and tsconfig.json.

  --main                   run the entry file up to listen(), and check what it starts;
                           without this, only the root module is loaded
  --project <name>         an application of a Nest CLI monorepo
  --setup <file[#export]>  without --main, a function that does to the application what main.ts does
  --env-file <file>        environment variables, for files that read them as they load
  --routes                 list each route with its guards and metadata
  --strict                 exit with code 1 for a warning too
  --timeout <seconds>      how long loading may take; the default is 120
  --json                   print the report as JSON

Exit code: 0 if the application is sound, 1 if it has a problem, 2 if it could not be checked.
`;

const [FLAG, TEXT] = [{ type: 'boolean' }, { type: 'string' }] as const;
const FILES = { ...TEXT, multiple: true } as const;
const OPTIONS = {
  main: FLAG,
  strict: FLAG,
  project: TEXT,
  setup: TEXT,
  'env-file': FILES,
  routes: FLAG,
  timeout: TEXT,
  json: FLAG,
};
const SEE_HELP = 'see `nestbox check --help`.';

/** Runs `nestbox check`, and gives its exit code. */
export async function checkCommand(args: readonly string[]): Promise<number> {
  if (args.includes('--help') || args.includes('-h')) {
    process.stdout.write(HELP);
    return 0;
  }
  const json = args.includes('--json');
  const notes: string[] = [];
  try {
    const report = await reportOn(args, notes);
    process.stdout.write(json ? `${printableJson(report)}\n` : formatReport(report));
    const isTooMuch = args.includes('--strict') && report.warnings.length > 0;
    return { sound: isTooMuch ? 1 : 0, broken: 1, error: 2 }[report.status];
  } catch (error) {
    const { fix = SEE_HELP, detail } = error instanceof Refusal ? error : {};
    return printRefusal('check', { cause: messageOf(error), fix, detail: detail || undefined, notes }, json);
  }
}

/** @param notes Is added to as the work goes on, so that a refusal has them too. */
async function reportOn(args: readonly string[], notes: string[]): Promise<Report> {
  const { values, positionals } = parseArgs({ args: [...args], options: OPTIONS, allowPositionals: true });
  const { main: isEntry = false, routes = false, timeout = 120, 'env-file': envFiles = [] } = values;
  if (positionals.length > 1)
    throw new Refusal(`it takes one file, and got ${positionals.length}.`, 'run it once for each.');
  if (!(Number(timeout) > 0)) throw new Refusal(`--timeout takes seconds, and got ${timeout}.`, SEE_HELP);
  if (isEntry && values.setup !== undefined)
    throw new Refusal('--main runs the real set-up, so it takes no --setup.', 'leave out one of them.');

  const project = readProject(process.cwd(), values.project);
  const { target, entry } = (isEntry ? findEntry : findTarget)(project, positionals[0], notes);
  const setup = values.setup === undefined ? undefined : referenceTo(values.setup, entry);
  const platform = entry && codeOf(entry).includes('FastifyAdapter') ? 'fastify' : undefined;
  notes.push(
    ...staleNote(project, target.file.startsWith(project.output + sep) ? project.output : dirname(target.file)),
  );
  const found = await inChild({ target, isEntry, setup, routes, platform }, project.root, envFiles, Number(timeout));
  if (found.routes && !setup && !isEntry)
    notes.push(
      'The routes lack the prefix, versions and global enhancers that main.ts may set. See --main or --setup.',
    );
  if (found.unchecked?.length)
    notes.push(
      `${counted(found.unchecked.length, 'part')} could not be checked without built providers. --json has them under "unchecked".`,
    );
  const isBroken = found.problems.some(({ code }) => code !== 'NOT_CHECKED');
  const status = isBroken ? 'broken' : found.problems.length > 0 ? 'error' : 'sound';
  return { status, file: shown(target.file), ...found, notes: [...found.notes, ...notes] };
}

/** What the application prints goes to stderr, so that stdout is the report. What it leaves running is ended. */
async function inChild(job: Job, cwd: string, envFiles: readonly string[], seconds: number): Promise<Findings> {
  const own = join(__dirname, 'cli-check.js');
  const variables = Object.fromEntries(envFiles.flatMap((file) => Object.entries(parseEnv(readFileSync(file)))));
  const child = fork(job.isEntry ? job.target.file : own, {
    cwd,
    env: { ...variables, ...process.env, [JOB]: JSON.stringify(job), NESTBOX_WARNINGS: 'silent' },
    execArgv: [...process.execArgv, ...(job.isEntry ? ['--require', own] : [])],
    stdio: ['ignore', 2, 2, 'ipc'],
    timeout: Math.ceil(Math.min(seconds * 1000, 2 ** 31 - 1)),
    killSignal: 'SIGKILL',
  });
  let answer: Answer | undefined;
  child.on('message', (message) => {
    if (!isObject(message) || !(JOB in message)) return;
    answer ??= message[JOB] as Answer;
    child.kill('SIGKILL');
  });
  const [code, signal] = (await once(child, 'close')) as [number | null, string | null];
  if (answer && 'cause' in answer) throw new Refusal(answer.cause, answer.fix, answer.detail);
  if (answer) return answer;
  const file = shown(job.target.file);
  if (child.killed)
    throw new Refusal(
      `${file} ${job.isEntry ? 'had not got to listen()' : 'was still loading'} after ${seconds} s.`,
      'look for what waits for a server, or raise --timeout.',
    );
  const fix = 'look for process.exit(), or an await that never ends. Pass environment variables with --env-file.';
  throw new Refusal(`the process ended with ${signal ?? `code ${code}`} while it loaded ${file}.`, fix);
}
