import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, sep } from 'node:path';
import { parseArgs } from 'node:util';
import { parse as parseEnv } from 'dotenv';
import { messageOf } from '../../errors/names';
import { Refusal } from '../../errors/refusal';
import { eventsIn } from '../../host/fence/log';
import { isObject } from '../../host/predicates';
import { counted, printableJson, shown } from '../printable';
import { printRefusal } from '../refusal';
import { findEntry, staleNote } from './find-entry';
import { type Report, formatReport } from './format';
import { type Answer, type Findings, JOB, type Job } from './job';
import { readProject } from './project';

const HELP = `Usage: nestbox check [options]

Runs the built entry file up to listen(), and checks what it starts. It builds none of your providers
and lets nothing connect, so it needs no database.

  --main <file>        the entry file; without this, it is found from nest-cli.json and tsconfig.json
  --project <name>     an application of a Nest CLI monorepo
  --env-file <file>    environment variables
  --routes             list each route with its guards and metadata
  --strict             exit with code 1 for a warning too
  --timeout <seconds>  how long the check may take; the default is 120
  --json               print the report as JSON

Exit code: 0 if the application is sound, 1 if it has a problem, 2 if it could not be checked.
`;

const [FLAG, TEXT] = [{ type: 'boolean' }, { type: 'string' }] as const;
const FILES = { ...TEXT, multiple: true } as const;
const OPTIONS = { main: FLAG, strict: FLAG, project: TEXT, 'env-file': FILES, routes: FLAG, timeout: TEXT, json: FLAG };
const SEE_HELP = 'see `nestbox check --help`.';

/** Runs `nestbox check`, and gives its exit code. */
export async function checkCommand(args: readonly string[]): Promise<number> {
  if (args.includes('--help') || args.includes('-h')) {
    process.stdout.write(HELP);
    return 0;
  }
  const json = args.includes('--json');
  const notes: string[] = [];
  const directory = mkdtempSync(join(tmpdir(), 'nestbox-'));
  try {
    const report = await reportOn(args, notes, join(directory, 'log'));
    process.stdout.write(json ? `${printableJson(report)}\n` : formatReport(report));
    const isTooMuch = args.includes('--strict') && report.warnings.length > 0;
    return { sound: isTooMuch ? 1 : 0, broken: 1, error: 2 }[report.status];
  } catch (error) {
    const { fix = SEE_HELP, detail } = error instanceof Refusal ? error : {};
    return printRefusal('check', { cause: messageOf(error), fix, detail: detail || undefined, notes }, json);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

/** @param notes Is added to as the work goes on, so that a refusal has them too. */
async function reportOn(args: readonly string[], notes: string[], log: string): Promise<Report> {
  const { values, positionals } = parseArgs({ args: [...args], options: OPTIONS, allowPositionals: true });
  const { routes = false, timeout = 120, 'env-file': envFiles = [] } = values;
  if (positionals.length > 1)
    throw new Refusal(`it takes one file, and got ${positionals.length}.`, 'run it once for each.');
  if (!(Number(timeout) > 0)) throw new Refusal(`--timeout takes seconds, and got ${timeout}.`, SEE_HELP);

  const project = readProject(process.cwd(), values.project);
  const file = findEntry(project, positionals[0]);
  if (!positionals[0] && project.others[0])
    notes.push(`Not checked: ${project.others.join(', ')}. Name each with --project.`);
  notes.push(...staleNote(project, file.startsWith(project.output + sep) ? project.output : dirname(file)));
  const found = await inChild({ file: realpathSync(file), routes, log }, project.root, envFiles, Number(timeout));
  const parts = counted(found.unchecked.length, 'part');
  if (found.unchecked.length > 0)
    notes.push(`${parts} could not be checked without built providers. --json has them under "unchecked".`);
  const isBroken = found.problems.some(({ code }) => code !== 'NOT_CHECKED');
  const status = isBroken ? 'broken' : found.problems.length > 0 ? 'error' : 'sound';
  return { status, file: shown(file), ...found, notes: [...found.notes, ...notes] };
}

/** What the application prints goes to stderr, so that stdout is the report. What it leaves running is ended. */
async function inChild(job: Job, cwd: string, envFiles: readonly string[], seconds: number): Promise<Findings> {
  const variables = Object.fromEntries(envFiles.flatMap((file) => Object.entries(parseEnv(readFileSync(file)))));
  const env: NodeJS.ProcessEnv = {
    ...variables,
    ...process.env,
    [JOB]: JSON.stringify(job),
    NESTBOX_WARNINGS: 'silent',
  };
  const child = fork(job.file, {
    cwd,
    env,
    execArgv: [...process.execArgv, '--require', join(__dirname, 'cli-check.js')],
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
  const copy = eventsIn(job.log).find((it) => it.type === 'breach');
  if (copy) {
    throw new Refusal(`${copy.reason}, and only the entry file's own NestFactory can be taken over.`, copy.fix);
  }
  if (answer && 'cause' in answer) throw new Refusal(answer.cause, answer.fix, answer.detail);
  if (answer) return answer;
  if (!child.killed)
    throw new Refusal(`${shown(job.file)} was ended by ${signal ?? `code ${code}`}.`, 'see what it has printed above.');
  const fix = 'look for what waits for a server, or raise --timeout.';
  throw new Refusal(`${shown(job.file)} had not got to listen() after ${seconds} s.`, fix);
}
