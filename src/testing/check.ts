import { checkGraph, problemsOf } from '../graph/check/check';
import { type Linked, link } from '../graph/link/link';
import { rootModule } from '../graph/plan/module';
import type { Plan } from '../graph/plan/plan';
import { replace } from '../graph/replace';
import { type Scanned, scan } from '../graph/scan/scan';
import { run } from '../graph/steps';
import type { Runner } from '../doubles/mocked';
import { checkFields } from '../metadata/decorators/decorators';
import { NestboxError, graphError } from '../errors/errors';
import { messageOf } from '../errors/names';
import type { ModuleMetadata } from '../metadata/types';
import type { Entry } from '../nest/examine/dry-run';
import { globalsOf } from '../nest/examine/own-enhancers';
import type { Routes } from '../nest/examine/routes';
import { RULES } from '../nest/examine/rules/rules';
import type { AllFindings, Examination } from '../nest/examine/rules/rule';
import { DEFAULT_RULES } from '../graph/plan/rules';
import { type Built, build, deadline } from './compile';
import type { CompileOptions, Setup } from './options';
import { emptyPlanFor } from './setup';
import { TestingModule } from './testing-module';

/** The argument of `check()`. */
export type CheckOptions = Pick<CompileOptions, 'timeout'>;

/** @internal */
export interface Front extends CheckOptions, Pick<Examination, 'advice' | 'isGuessed'> {
  readonly entry?: Entry | undefined;
}

/** The builder's settings that describe the real application. No other reaches `examine`. */
type RealSetup = Pick<Setup, 'library' | 'metadata' | 'place' | 'options' | 'appSetups' | 'logger' | 'strict'>;

/** @internal */
export interface Examined extends AllFindings {
  readonly plan: Plan;
  /** The graph without instances. Only for one that has no problem. */
  readonly preview: () => Promise<Built>;
}

const SUBJECT = 'the application';

/** @internal */
export async function checkApplication<K extends Runner>(
  setup: Setup,
  options: CheckOptions,
): Promise<TestingModule<K>> {
  checkFields('check()', options, ['timeout']);
  const advice = 'If main.ts adds the pipe, pass its set-up to configureApp().';
  const { problems, warnings, preview } = await examine(setup, { ...options, advice, isGuessed: false });
  if (problems.length > 0) throw graphError(SUBJECT, problems);
  const built = await preview();
  built.warnings.add(...warnings);
  return new TestingModule(built);
}

/** @internal Finds all that is wrong with the application as it is written. */
export async function examine(given: RealSetup, { timeout, entry, advice, isGuessed }: Front): Promise<Examined> {
  const { library, metadata, place, options, appSetups, logger, strict } = given;
  const setup: Setup = { library, metadata, place, options, appSetups, logger, strict, overrides: [], listeners: [] };
  const scanned = await scanReal(setup, metadata, timeout);
  const linked = link(replace(scanned));
  const { plan } = linked;
  const findings: AllFindings = {
    problems: problemsOf(linked),
    warnings: [...linked.findings.warnings],
    unchecked: [],
  };
  const isBroken = findings.problems.length > 0;
  const usesNest = entry !== undefined || plan.rules !== DEFAULT_RULES;

  let built: Promise<Built> | undefined;
  const preview = (): Promise<Built> => (built ??= buildPreview(setup, scanned, linked));
  const routes = async (): Promise<Routes> => {
    if (!isBroken) return (await preview()).routes;
    // A broken graph cannot be shown to Nest, and the set-up still tells which pipes are global.
    const empty = await scanReal(setup, {});
    return (await buildPreview(setup, empty, link(replace(empty)))).routes;
  };
  // As in a real start, an entry file gets no application if its graph is broken.
  const router = usesNest && appSetups.length > 0 && !(entry && isBroken) ? await routes() : undefined;
  const dryRun = await router?.dryRun(isBroken, entry);
  const globals = globalsOf(plan, dryRun ? router!.added(dryRun.config, dryRun) : () => []);
  const isHttp = !entry || entry.kind === 'http';
  const examination: Examination = { linked, usesNest, isHttp, dryRun, globals, mounts: [], routes, advice, isGuessed };
  for (const rule of RULES) await rule(examination, findings);
  return { ...findings, plan, preview };
}

async function scanReal(setup: Setup, metadata: ModuleMetadata, timeout?: number): Promise<Scanned> {
  const inTime = deadline(timeout, 'check()');
  const empty = emptyPlanFor(setup);
  // A value that is a promise, such as of a connection, is not waited for.
  const base = empty.with({ settings: { ...empty.settings, subject: SUBJECT, isReal: true, rawValues: true } });
  try {
    return await inTime(run(scan(base, rootModule('RootTestModule', metadata))));
  } catch (cause) {
    if (cause instanceof NestboxError) throw cause;
    const message =
      `An imported module is a promise that was rejected, so nothing could be checked: ${messageOf(cause)}\n` +
      'Fix: give it what it reads. For ConfigModule.forRoot(), set the variables that it validates.';
    throw graphError(SUBJECT, [{ code: 'NOT_CHECKED', message, path: [], cause }]);
  }
}

/** Unlike Nest's preview, this builds nothing of the modules that have asked to be built, as GraphQLModule does. */
function buildPreview(setup: Setup, scanned: Scanned, linked: Linked): Promise<Built> {
  const checked = { ...checkGraph(linked), warnings: [] };
  return build(setup, { preview: true }, scanned, checked, { pauses: false, preview: () => false });
}
