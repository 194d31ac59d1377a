// Node loads this file first, and then runs the entry file, in a process of its own: whatever that prints, leaves running
// or ends is then not the command's. Each thread that it starts loads this file too.
import { setImmediate } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { getEnvironmentData, isMainThread, setEnvironmentData } from 'node:worker_threads';
import { type Warning, explained } from '../../../errors/errors';
import { listOf, messageOf } from '../../../errors/names';
import { Refusal } from '../../../errors/refusal';
import { raiseFence } from '../../../host/fence/fence';
import { watchNodePath } from '../../../host/process/node-path';
import { isObject } from '../../../host/predicates';
import { Unfinished } from '../../../nest/examine/entry/entry';
import { type Ending, EntryRun } from '../../../nest/examine/entry/entry-run';
import type { Failure } from '../../../nest/examine/set-up/lookups';
import { useModuleSystem } from '../../../nest/installed/packages';
import { Exited } from '../../../nest/main/take-over';
import { shown } from '../../printable';
import { refusedBy } from '../../refusal';
import { codeOf } from '../files';
import { type Answer, type Findings, JOB, type Job } from '../job';
import { importCycleBehind, ownFrames } from './import-cycle';
import { findingsOf, merged } from './report';
import { attemptsIn, seal } from './seal';

const job = (getEnvironmentData(JOB) ?? JSON.parse(process.env[JOB]!)) as Job;
const GIVE_VARIABLES = 'If it needs environment variables, pass them with --env-file.';

function start(): void {
  delete process.env[JOB];
  setEnvironmentData(JOB, job);
  const send = process.send!.bind(process);
  const answer = (it: Answer): unknown => send({ [JOB]: it });
  process.on('disconnect', process.exit.bind(process, 0));
  process.channel!.unref();
  useModuleSystem({ specFile: () => job.file, import: (file) => import(pathToFileURL(file).href) });
  const strangers = watchNodePath(job.file);
  const wasRefused = (): boolean => attemptsIn(job.log).length > 0;
  const run = new EntryRun((entry, setUp) => findingsOf(job, entry, setUp), wasRefused);
  run.ended.then((ending) => conclude(ending, strangers)).then(answer, (error) => answer(refusedBy(error)));
  try {
    run.takeOver();
  } catch (error) {
    answer(refusedBy(error));
    // Node then does not run the entry file.
    throw error;
  }
}

async function conclude(
  { results, failure, strays, wasCutOff }: Ending<Findings>,
  strangers: Set<string>,
): Promise<Findings> {
  const found = merged(await Promise.all(results).catch(refuseIfExited));
  const [file, attempts] = [shown(job.file), listOf(attemptsIn(job.log), String)];
  const wasRefused = attemptsIn(job.log).length > 0;
  if (failure && wasRefused && found.problems.every(({ code }) => code === 'NOT_CHECKED')) {
    const cause = `${file} did not get to its end without reaching out of its process. It tried to ${attempts}.`;
    const fix = "move that into a provider, or skip it by a variable. Or call the builder's check() in a spec.";
    throw new Refusal(cause, fix, messageOf(failure.error));
  }
  if (results.length === 0) return startedNothing(failure!.error);
  const notes = [...found.notes];
  if (wasRefused) notes.push(`${file} was not allowed to ${attempts}.`);
  if (wasCutOff) notes.push(`${file} was still running. An application that it makes later was not checked.`);
  const written = codeOf(job.file).match(/\bNestFactory\s*\.create\w*\(/g) ?? [];
  if (written.length > results.length) notes.push(`${file} has a call of NestFactory that was not reached or checked.`);
  // Node reports a rejection that nothing handles only after the microtasks.
  await setImmediate();
  const own = failure ? [] : strays.filter(({ error }) => !messageOf(error).includes('nestbox has refused'));
  const fatal = own.filter(({ isCertain }) => isCertain).map((it) => ({ ...uncaught(it), path: [] }));
  const suspect = own.filter(({ isCertain }) => !isCertain).map(uncaught);
  const warnings = [...found.warnings, ...suspect, ...[...strangers].map(onlyInNodePath)];
  const problems = [...found.problems, ...fatal];
  return { ...found, notes, problems, warnings: [...new Map(warnings.map((it) => [it.message, it])).values()] };
}

/** Throws the error, or what explains it if process.exit() is behind it. */
function refuseIfExited(error: unknown): never {
  if (!isObject(error) || !(error.cause instanceof Exited)) throw error;
  const cause = `${placeOf(error.cause)} called process.exit(${error.cause.exitCode}) before an application had started.`;
  throw new Refusal(cause, `see what it has printed above. ${GIVE_VARIABLES}`);
}

function startedNothing(error: unknown): Findings {
  if (error instanceof Unfinished && error.cause) refuseIfExited(error);
  if (error instanceof Unfinished) {
    const cause = `${shown(job.file)} starts no application: ${error.message}`;
    throw new Refusal(cause, `name the file that does with --main. ${GIVE_VARIABLES}`);
  }
  const cycle = importCycleBehind(error);
  if (cycle) return { problems: [cycle], warnings: [], notes: [], unchecked: [] };
  const fix = /MODULE_NOT_FOUND$/.test(String(isObject(error) && error.code))
    ? 'install it, or build again. If it is a path alias, have the build rewrite it, or register it in NODE_OPTIONS.'
    : `mend that file. ${GIVE_VARIABLES}`;
  throw new Refusal(`${placeOf(error)} threw as it was loaded: ${messageOf(error)}`, fix);
}

function placeOf(error: unknown): string {
  const [frame] = ownFrames(error);
  return frame ? `${shown(frame.file)}:${frame.line}` : shown(job.file);
}

function uncaught({ error }: Failure): Warning {
  return { code: 'NOT_CHECKED', message: `Nothing caught this error, which ends a process: ${messageOf(error)}` };
}

function onlyInNodePath(name: string): Warning {
  const reason = `${name} was found only through NODE_PATH, which pnpm sets for its commands. \`node\` alone would not find it.`;
  return { code: 'SUSPECT_DEPENDENCY', ...explained(reason, `add ${name} to the dependencies in package.json.`) };
}

raiseFence({ allowed: [], servers: [], files: [], advice: 'check allows none.', log: job.log, preload: __filename });
seal(job.log);
if (isMainThread) start();
