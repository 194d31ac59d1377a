// Loads the application and checks it, in a process of its own: whatever a file prints, leaves running or ends is then
// not the command's.
import { setImmediate } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { isDynamic } from '../../../graph/plan/module';
import { ignore } from '../../../host/ignore';
import { NestboxError, type Warning } from '../../../metadata/errors/errors';
import { labelOf, messageOf, nameOf } from '../../../metadata/errors/names';
import { type AnyFunction, type Fields, isObject } from '../../../metadata/predicates';
import type { ModuleDefinition } from '../../../metadata/types';
import { loadCore } from '../../../nest/installed/load-core';
import { CORE, isInstalled, useModuleSystem } from '../../../nest/installed/packages';
import { examine } from '../../../testing/check';
import { BUILT, codeOf, filesIn, shown } from '../files';
import { Refusal } from '../../refusal';
import { type Answer, type Findings, JOB, type Job, type NamedRoute } from '../job';
import { pick, rootModuleIn } from './exports';
import { importCycleBehind, ownFrames } from './import-cycle';

const job = JSON.parse(process.env[JOB]!) as Job;
const send = process.send!.bind(process);
const strays: Warning[] = [];
const answer = (it: Answer): unknown => send({ [JOB]: it });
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
  const place = frame ? `${shown(frame.file)}:${frame.line}` : shown(job.module.file);
  const fix = /MODULE_NOT_FOUND$/.test(String(isObject(error) && error.code))
    ? 'install it, or build again. If it is a path alias, have the build rewrite it, or register it in NODE_OPTIONS.'
    : 'mend that file. If it needs environment variables, pass them with --env-file.';
  throw new Refusal(`${place} threw as it was loaded: ${messageOf(error).split('\nRequire stack')[0]}`, fix);
}

/** A file that imports main.js would start the application, and connect to all that it has. */
function forbidStarting(): void {
  const { NestFactory } = loadCore('nestbox check');
  for (const method of ['create', 'createMicroservice', 'createApplicationContext'])
    NestFactory[method] = (): Promise<never> => {
      const where = shown(ownFrames(new Error())[0]?.file ?? job.module.file);
      answer({
        cause: `${where} starts an application as it is imported.`,
        fix: 'move what other files import from it elsewhere.',
      });
      return new Promise(ignore);
    };
}

async function check(): Promise<Findings> {
  useModuleSystem({ specFile: () => job.module.file, import: importFile });
  if (isInstalled(CORE)) forbidStarting();
  const notes: string[] = [];
  const [module, make] = rootModuleIn(await exportsOf(job.module.file), job.module, notes);
  const root = (await Promise.resolve().then(make).catch(failedToLoad)) as ModuleDefinition;
  const setUps = job.setup && (await exportsOf(job.setup.file));
  const appSetups = setUps ? [setUps[pick(setUps, job.setup, 'function')] as AnyFunction] : [];
  const options = job.platform ? { platform: job.platform } : {};
  let addsPipes: boolean | undefined;
  const { plan, problems, warnings, preview } = await examine(
    { library: ignore, metadata: { imports: [root] }, place: undefined, options, appSetups },
    'If main.ts adds the pipe, pass its set-up with --setup.',
    { suspectsPipes: () => (addsPipes ??= filesIn(job.output, BUILT).some((it) => /useGlobalPipes/.test(codeOf(it)))) },
  );
  const built = job.routes && problems.length === 0 ? await preview() : undefined;
  const routes = (await built?.routes.list())?.map(named);
  const count = (role: string): number => plan.declarations().filter((it) => it.role === role).length;
  // Node reports a rejection that nothing handles only after the microtasks.
  await setImmediate();
  const all = [...warnings, ...(built?.warnings.all ?? []), ...strays];
  return {
    module,
    counts: { modules: count('module') - 1, providers: count('provider'), controllers: count('controller') },
    problems: problems.map(({ code, message, path }) => ({ code, message, path: path.filter(isOfApplication) })),
    warnings: [...new Map(all.map((it) => [it.message, it])).values()],
    notes,
    routes,
  };
}

const isOfApplication = (step: string): boolean => step !== 'RootTestModule';

function named(route: object): NamedRoute {
  // Nest's mixin() gives a class a random name, and its text keeps the one that it was written with.
  const name = (it: unknown): string =>
    (nameOf(it) === '(mixin)' && /^class (?!extends)(\w+)/.exec(String(it))?.[1]) || labelOf(it);
  const fields = Object.entries(route).map(([key, it]) => [key, Array.isArray(it) ? it.map(name) : name(it)]);
  return Object.fromEntries(fields) as NamedRoute;
}

delete process.env[JOB];
// It is only suspect, since a client that a file opens may fail for want of a database.
process.on('uncaughtException', (error) => {
  strays.push({ code: 'NOT_CHECKED', message: `Nothing caught this error, which ends a process: ${messageOf(error)}` });
});
process.on('disconnect', () => process.exit());
process.channel!.unref();
check().then(answer, (error) => {
  const fix = error instanceof Refusal ? error.fix : 'mend that, and try again.';
  answer({ cause: messageOf((error instanceof NestboxError && error.problems[0]) || error), fix });
});
