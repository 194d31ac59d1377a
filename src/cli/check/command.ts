import { dirname, resolve, sep } from 'node:path';
import { parseArgs } from 'node:util';
import { messageOf } from '../../metadata/errors/names';
import { codeOf, isFile, shown } from './files';
import { readProject, rootAround } from './find/project';
import { findTarget, referenceTo, staleNote } from './find/target';
import { type Report, formatRefusal, formatReport, harmless } from './format';
import { CannotCheck, refusalOf } from './job';
import { runChild } from './run-child';

export const HELP = `Usage: nestbox check [file[#export]] [options]

Checks that the built application is wired so that it can start. It runs no constructor and
no factory, so it needs no database. Build the application first.

  nestbox check                        the root module, found from nest-cli.json and tsconfig.json
  nestbox check dist/worker.module.js  another module

  --project <name>         an application of a Nest CLI monorepo
  --setup <file[#export]>  a function that does to the application what main.ts does
  --env-file <file>        environment variables, for files that read them as they load
  --routes                 list each route with its guards
  --timeout <seconds>      how long loading may take; the default is 120
  --json                   print the report as JSON
  --help                   print this

Exit code: 0 if the application is sound, 1 if it has a problem, 2 if it could not be checked.
`;

const OPTIONS = {
  project: { type: 'string' },
  setup: { type: 'string' },
  'env-file': { type: 'string', multiple: true },
  routes: { type: 'boolean' },
  timeout: { type: 'string' },
  json: { type: 'boolean' },
} as const;

const SEE_HELP = 'see `npx nestbox check --help`.';
const EXIT_CODES = { sound: 0, broken: 1, error: 2 };

/** Runs `nestbox check`, and gives its exit code. */
export async function check(args: readonly string[]): Promise<number> {
  if (args.includes('--help') || args.includes('-h')) {
    process.stdout.write(HELP);
    return 0;
  }
  const json = args.includes('--json');
  const printJson = (value: object): unknown =>
    process.stdout.write(`${harmless(JSON.stringify(value, undefined, 2))}\n`);
  const notes: string[] = [];
  try {
    const report = await reportOn(args, notes);
    if (json) printJson(report);
    else process.stdout.write(formatReport(report));
    return EXIT_CODES[report.status];
  } catch (error) {
    const refusal = refusalOf(error);
    process.stderr.write(formatRefusal(refusal, notes));
    if (json) printJson({ status: 'error', ...refusal, notes });
    return EXIT_CODES.error;
  }
}

function parse(
  args: readonly string[],
): ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>> {
  try {
    return parseArgs({ args: [...args], options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new CannotCheck(`${messageOf(error).split(/\.\s/)[0]}.`, SEE_HELP);
  }
}

/** @param notes Is added to as the work goes on, so that a refusal has them too. */
async function reportOn(args: readonly string[], notes: string[]): Promise<Report> {
  const { values, positionals } = parse(args);
  if (positionals.length > 1)
    throw new CannotCheck(`it takes one file, and got ${positionals.length}.`, 'run it once for each.');
  const seconds = Number(values.timeout ?? 120);
  if (!(seconds > 0)) throw new CannotCheck(`--timeout takes seconds, and got ${values.timeout}.`, SEE_HELP);
  const envFiles = (values['env-file'] ?? []).map((file) => resolve(file));
  const missing = envFiles.find((file) => !isFile(file));
  if (missing) throw new CannotCheck(`there is no file ${shown(missing)}.`, 'check the path after --env-file.');

  const project = readProject(rootAround(process.cwd()), values.project);
  const { module, entry, notes: found } = findTarget(project, positionals[0]);
  const setup = values.setup === undefined ? undefined : referenceTo(values.setup, entry);
  const output = module.file.startsWith(project.output + sep) ? project.output : dirname(module.file);
  const platform = entry && codeOf(entry).includes('FastifyAdapter') ? 'fastify' : undefined;
  const running = runChild(
    { module, setup, routes: values.routes ?? false, output, platform },
    { cwd: project.root, envFiles, seconds },
  );
  // The files are compared while the application loads.
  notes.push(...found, ...staleNote(project, output));
  const answer = await running;
  if ('cause' in answer) throw new CannotCheck(answer.cause, answer.fix);

  if (answer.routes && !setup)
    notes.push(
      'The routes lack the prefix, the versions and the global enhancers that main.ts may set. Pass those with --setup.',
    );
  const { problems } = answer;
  const status =
    problems.length === 0 ? 'sound' : problems.some(({ code }) => code !== 'NOT_CHECKED') ? 'broken' : 'error';
  return { status, file: shown(module.file), ...answer, notes: [...answer.notes, ...notes] };
}
