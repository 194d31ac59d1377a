// Loads the application and checks it, in a process of its own: whatever a file prints, leaves running or ends is then
// not the command's. Under --main, Node loads this file first and then runs the entry file as its own.
import { setImmediate } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { isDynamic } from '../../../graph/plan/module';
import { ignore } from '../../../host/ignore';
import { NestboxError, type Warning } from '../../../errors/errors';
import { listOf, messageOf } from '../../../errors/names';
import { type AnyFunction, type Fields, isObject } from '../../../host/predicates';
import { Unfinished } from '../../../nest/examine/dry-run';
import { loadCore } from '../../../nest/installed/load-core';
import { CORE, isInstalled, useModuleSystem } from '../../../nest/installed/packages';
import { Refusal } from '../../../errors/refusal';
import { type Refused } from '../../refusal';
import { shown } from '../files';
import { type Answer, type Findings, JOB, type Job } from '../job';
import { EntryRun, FACTORIES } from './entry-run';
import { isEmptyModule, pick, rootModuleIn } from './exports';
import { importCycleBehind, ownFrames } from './import-cycle';
import { goOffline } from './offline';
import { findingsOf, merged } from './report';

const job = JSON.parse(process.env[JOB] ?? '{}') as Job;
const send = process.send?.bind(process);
const answer = (it: Answer): unknown => send!({ [JOB]: it });
const importFile = (file: string): Promise<Fields> => import(pathToFileURL(file).href) as Promise<Fields>;

/** The exports of a file in either format. */
async function exportsOf(file: string): Promise<Fields> {
  const namespace = await importFile(file).catch(failedToLoad);
  const { default: all } = namespace;
  const exports = isObject(all) && !isDynamic(all) ? { ...namespace, default: undefined, ...all } : namespace;
  const entries = Object.entries(exports).filter(([key]) => !/^(__esModule|module\.exports)$/.test(key));
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

function failedToLoad(error: unknown): never {
  const cycle = importCycleBehind(error);
  // The first answer counts.
  if (cycle) answer({ problems: [cycle], warnings: [], notes: [] });
  const [frame] = ownFrames(error);
  const place = frame ? `${shown(frame.file)}:${frame.line}` : shown(job.target.file);
  const fix = /MODULE_NOT_FOUND$/.test(String(isObject(error) && error.code))
    ? 'install it, or build again. If it is a path alias, have the build rewrite it, or register it in NODE_OPTIONS.'
    : 'mend that file. If it needs environment variables, pass them with --env-file.';
  throw new Refusal(`${place} threw as it was loaded: ${messageOf(error).split('\nRequire stack')[0]}`, fix);
}

/** A file that imports main.js would start the application, and connect to all that it has. */
function forbidStarting(): void {
  const { NestFactory } = loadCore('nestbox check');
  for (const method of Object.keys(FACTORIES))
    NestFactory[method] = (): Promise<never> => {
      const where = shown(ownFrames(new Error())[0]?.file ?? job.target.file);
      answer({
        cause: `${where} starts an application as it is imported.`,
        fix: 'check it with --main, or move what other files import from it elsewhere.',
      });
      return new Promise(ignore);
    };
}

async function examineModule(): Promise<Findings> {
  const strays: unknown[] = [];
  process.on('uncaughtException', (error) => strays.push(error));
  if (isInstalled(CORE)) forbidStarting();
  const notes: string[] = [];
  const [module, make] = rootModuleIn(await exportsOf(job.target.file), job.target, notes);
  const root = await Promise.resolve().then(make).catch(failedToLoad);
  const setUps = job.setup && (await exportsOf(job.setup.file));
  const found = await findingsOf(job, root, setUps ? [setUps[pick(setUps, job.setup, 'function')] as AnyFunction] : []);
  if (found.problems.length === 0 && isEmptyModule(root))
    throw new Refusal(
      `${module} is empty, so nothing would be checked.`,
      'use --main, which checks what main.js really starts.',
    );
  return withStrays({ ...found, module, notes }, strays);
}

async function examineEntry(run: EntryRun<Findings>): Promise<Findings> {
  const failure = await run.ended;
  const found = merged(await Promise.all(run.results));
  const [file, tried] = [shown(job.target.file), listOf(run.refused, String)];
  if (failure && run.refused.size > 0 && found.problems.every(({ code }) => code === 'NOT_CHECKED')) {
    const cause = `${file} did not get to its end without a connection or a process. It tried to ${tried}.`;
    throw new Refusal(
      cause,
      'move that into a provider, skip it by a variable, or check without --main.',
      messageOf(failure.error),
    );
  }
  if (run.results.length === 0 && !(failure!.error instanceof Unfinished)) failedToLoad(failure!.error);
  if (run.results.length === 0)
    throw new Refusal(
      `${file} starts no application: ${messageOf(failure!.error)}`,
      'give the file that does, and its variables with --env-file.',
    );
  const notes = [...found.notes];
  if (run.refused.size > 0) notes.push(`${file} was not allowed to ${tried}.`);
  if (run.wasCutOff) notes.push(`${file} was still running. An application that it makes later was not checked.`);
  return withStrays({ ...found, notes }, failure ? [] : run.strays);
}

/** An error that nothing caught is only suspect, since a client that a file opens may fail for want of a database. */
async function withStrays(found: Findings, strays: readonly unknown[]): Promise<Findings> {
  // Node reports a rejection that nothing handles only after the microtasks.
  await setImmediate();
  const warn = (error: unknown): Warning => ({
    code: 'NOT_CHECKED',
    message: `Nothing caught this error, which ends a process: ${messageOf(error)}`,
  });
  const warnings = [
    ...found.warnings,
    ...strays.filter((it) => !messageOf(it).includes('nestbox check has')).map(warn),
  ];
  return { ...found, warnings: [...new Map(warnings.map((it) => [it.message, it])).values()] };
}

/** The command prints one fix, and an error of nestbox ends with its own. */
function refusalFor(error: unknown): Refused {
  if (error instanceof Refusal) return { cause: error.message, fix: error.fix, detail: error.detail };
  const message = messageOf((error instanceof NestboxError && error.problems[0]) || error);
  const [, cause = message, fix = 'mend that, and try again.'] = /^(.*)\nFix: (.*)$/s.exec(message) ?? [];
  return { cause, fix };
}

function start(): void {
  delete process.env[JOB];
  process.on('disconnect', process.exit.bind(process, 0));
  process.channel!.unref();
  useModuleSystem({ specFile: () => job.target.file, import: importFile });
  const run = job.isEntry && new EntryRun((root, setUp, entry) => findingsOf(job, root, [setUp], entry));
  (run ? examineEntry(run) : examineModule()).then(answer, (error) => answer(refusalFor(error)));
  // If this throws, Node does not run the entry file.
  if (run) run.takeOver();
}

// A worker thread of the entry file loads this file too.
if (isMainThread) start();
else goOffline(ignore);
