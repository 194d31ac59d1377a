// Loads the application and checks it, in a process of its own: whatever a file prints, leaves running or ends is then
// not the command's.
import { pathToFileURL } from 'node:url';
import { ignore } from '../../../host/ignore';
import type { Plan } from '../../../graph/plan/plan';
import { isDynamic } from '../../../graph/plan/module';
import { NestboxError } from '../../../metadata/errors/errors';
import { labelOf, messageOf, nameOf } from '../../../metadata/errors/names';
import { type Fields, isObject } from '../../../metadata/predicates';
import type { ModuleDefinition } from '../../../metadata/types';
import type { Route } from '../../../nest/examine/routes';
import { loadCore } from '../../../nest/installed/load-core';
import { CORE, isInstalled, useModuleSystem } from '../../../nest/installed/packages';
import { examine } from '../../../testing/check';
import type { Setup } from '../../../testing/options';
import { BUILT, codeOf, filesIn, shown } from '../files';
import { type Answer, CannotCheck, type Findings, JOB, type Job, type NamedRoute, refusalOf } from '../job';
import { rootModuleIn, setUpIn } from './exports';
import { importCycleBehind, ownFrames } from './import-cycle';

const job = JSON.parse(process.env[JOB]!) as Job;
const send = process.send!.bind(process);
const strays = new Set<string>();

function answer(it: Answer): void {
  send({ [JOB]: it });
}

function importFile(file: string): Promise<Fields> {
  return import(pathToFileURL(file).href) as Promise<Fields>;
}

/** The exports of a file in either format. */
async function exportsOf(file: string): Promise<Fields> {
  const namespace = await importFile(file);
  const { default: all } = namespace;
  const exports = isObject(all) && !isDynamic(all) ? { ...namespace, default: undefined, ...all } : namespace;
  const isOwn = ([key, value]: [string, unknown]): boolean =>
    value !== undefined && !/^(__esModule|module\.exports)$/.test(key);
  return Object.fromEntries(Object.entries(exports).filter(isOwn));
}

/** A file that imports main.js would start the application, and connect to all that it has. */
function forbidStarting(): void {
  if (!isInstalled(CORE)) return;
  const { NestFactory } = loadCore('nestbox check');
  for (const method of ['create', 'createMicroservice', 'createApplicationContext'])
    NestFactory[method] = (): Promise<never> => {
      const where = shown(ownFrames(new Error())[0]?.file ?? job.module.file);
      const fix = 'have no file of the module import it: move what they need from it to another file.';
      answer({ cause: `${where} starts an application as it is imported.`, fix });
      return new Promise(ignore);
    };
}

function thrownWhileLoading(error: unknown): CannotCheck {
  const [frame] = ownFrames(error);
  const isMissing = isObject(error) && /MODULE_NOT_FOUND$/.test(String(error.code));
  const fix = isMissing
    ? 'install it, or build again. If it is a path alias, have the build rewrite it, or register it through NODE_OPTIONS.'
    : 'mend that file. If it needs environment variables, pass them with --env-file.';
  const place = frame ? `${shown(frame.file)}:${frame.line}` : shown(job.module.file);
  return new CannotCheck(`${place} threw as it was imported: ${messageOf(error).split('\nRequire stack')[0]}`, fix);
}

async function check(): Promise<Findings> {
  useModuleSystem({ specFile: () => job.module.file, import: importFile });
  forbidStarting();
  let root, definition, setUp;
  try {
    root = rootModuleIn(await exportsOf(job.module.file), job.module);
    definition = root.definition() as ModuleDefinition;
    setUp = job.setup && setUpIn(await exportsOf(job.setup.file), job.setup);
  } catch (error) {
    const cycle = importCycleBehind(error);
    if (cycle) return { problems: [cycle], warnings: [], notes: [] };
    throw error instanceof CannotCheck ? error : thrownWhileLoading(error);
  }

  const setup: Setup = {
    library: ignore,
    metadata: { imports: [definition] },
    place: undefined,
    options: job.platform ? { platform: job.platform } : {},
    overrides: [],
    listeners: [],
    appSetups: setUp ? [setUp] : [],
  };
  let addsPipes: boolean | undefined;
  const { plan, problems, warnings, preview } = await examine(setup, {
    advice: 'If main.ts adds the pipe, pass its set-up with --setup.',
    suspectsPipes: () => (addsPipes ??= filesIn(job.output, BUILT).some((it) => codeOf(it).includes('useGlobalPipes'))),
  });
  const built = job.routes && problems.length === 0 ? await preview() : undefined;
  const routes = (await built?.routes.list())?.map(named);
  return {
    module: root.name,
    counts: countsOf(plan),
    // A path starts at the application's own root.
    problems: problems.map(({ code, message, path }) => ({
      code,
      message,
      path: path.filter((it) => it !== 'RootTestModule'),
    })),
    warnings: [...new Map([...warnings, ...(built?.warnings.all ?? [])].map((it) => [it.message, it])).values()],
    notes: [
      ...root.notes,
      ...[...strays].map((it) => `An error was thrown in the background, which would end the application: ${it}`),
    ],
    routes,
  };
}

function countsOf(plan: Plan): Findings['counts'] & object {
  const roles = plan.declarations().map(({ role }) => role);
  const count = (role: string): number => roles.filter((it) => it === role).length;
  return { modules: count('module') - 1, providers: count('provider'), controllers: count('controller') };
}

function named({ method, path, controller, handler, ...enhancers }: Route): NamedRoute {
  // Nest's mixin() gives a class a random name, and its text keeps the one that it was written with.
  const name = (it: unknown): string =>
    (nameOf(it) === '(mixin)' && /^class (?!extends)(\w+)/.exec(String(it))?.[1]) || labelOf(it);
  const lists = Object.entries(enhancers).map(([kind, list]) => [kind, list.map(name)]);
  return {
    method,
    path,
    controller: nameOf(controller),
    handler: String(handler),
    ...Object.fromEntries(lists),
  } as NamedRoute;
}

delete process.env[JOB];
// A client that a file opens may fail to connect, as there is no database.
process.on('uncaughtException', (error) => strays.add(messageOf(error)));
process.on('disconnect', () => process.exit());
process.channel!.unref();
check().then(answer, (error: unknown) =>
  answer(refusalOf(error instanceof NestboxError && error.problems[0] ? error.problems[0] : error)),
);
