import type { Runner } from '../doubles/mocked';
import { NestboxError, graphError } from '../errors/errors';
import { messageOf } from '../errors/names';
import { checkGraph, problemsOf } from '../graph/check/check';
import { type Linked, link } from '../graph/link/link';
import { rootModule } from '../graph/plan/module';
import { replace } from '../graph/replace';
import { type Scanned, scan } from '../graph/scan/scan';
import { run } from '../graph/steps';
import { checkFields } from '../metadata/decorators/decorators';
import type { Entry } from '../nest/examine/entry/entry';
import { type Examination, examine } from '../nest/examine/examine';
import { moduleRoutes } from '../nest/examine/module-routes';
import { GAP, type Preview } from '../nest/examine/preview';
import { type Built, build, deadline } from './compile';
import type { CompileOptions, Setup } from './options';
import { emptyPlanFor } from './setup';
import { TestingModule } from './testing-module';

/** The argument of `check()`. */
export type CheckOptions = Pick<CompileOptions, 'timeout'>;

/** The builder's settings that describe the real application. No other is examined. */
type RealSetup = Pick<Setup, 'library' | 'metadata' | 'place' | 'options' | 'appSetups' | 'logger' | 'strict'>;

/** @internal */
export interface ExamineOptions extends CheckOptions {
  readonly entry?: Entry;
  /** Whether to go on to the set-up and the routes of a graph that lacks providers. A real start would not. */
  readonly fillsGaps?: boolean;
}

/** A graph without instances. */
type BuiltPreview = Preview & Built;

const SUBJECT = 'the application';

/** @internal */
export async function checkApplication<K extends Runner>(
  setup: Setup,
  options: CheckOptions,
): Promise<TestingModule<K>> {
  checkFields('check()', options, ['timeout']);
  const { problems, warnings, facts, preview } = await examineReal(setup, options).catch((error: unknown) => {
    if (!(error instanceof NestboxError && error.code === 'NOT_CHECKED')) throw error;
    const { message, fix, cause } = error;
    throw graphError(SUBJECT, [{ code: 'NOT_CHECKED', message, fix, path: [], cause }]);
  });
  if (problems.length > 0) throw graphError(SUBJECT, problems);
  const built = await preview();
  built.warnings.add(...warnings);
  return new TestingModule({ ...built, routes: moduleRoutes(built, (it) => built.warnings.add(it), facts.setUp) });
}

/** @internal Links the application as it is written, and examines it. */
export async function examineReal(
  { library, metadata, place, options, appSetups, logger, strict }: RealSetup,
  { timeout, entry, fillsGaps = true }: ExamineOptions,
): Promise<Examination & { preview: () => Promise<BuiltPreview> }> {
  const setup: Setup = { library, metadata, place, options, appSetups, logger, strict, overrides: [], listeners: [] };
  const scanned = await scanReal(setup, timeout);
  const linked = link(replace(scanned));
  const graphProblems = problemsOf(linked);
  let built: Promise<BuiltPreview> | undefined;
  const preview = (): Promise<BuiltPreview> =>
    (built ??=
      graphProblems.length > 0 ? previewOfBroken(setup, scanned, fillsGaps) : buildPreview(setup, scanned, linked));
  return { ...(await examine({ linked, graphProblems, hasSetUp: appSetups.length > 0, entry, preview })), preview };
}

async function scanReal(setup: Setup, timeout?: number): Promise<Scanned> {
  const inTime = deadline(timeout, 'check()');
  const empty = emptyPlanFor(setup);
  // A value that is a promise, such as of a connection, is not waited for.
  const base = empty.with({ settings: { ...empty.settings, subject: SUBJECT, isReal: true, rawValues: true } });
  try {
    return await inTime(run(scan(base, rootModule('RootTestModule', setup.metadata))));
  } catch (cause) {
    if (cause instanceof NestboxError) throw cause;
    const reason = `An imported module is a promise that was rejected, so nothing could be checked: ${messageOf(cause)}`;
    const fix = 'give it what it reads. For ConfigModule.forRoot(), set the variables that it validates.';
    throw new NestboxError('NOT_CHECKED', reason, { fix, cause });
  }
}

/** A broken graph cannot be shown to Nest. If it only lacks providers, it can with its gaps filled. */
async function previewOfBroken(setup: Setup, scanned: Scanned, fillsGaps: boolean): Promise<BuiltPreview> {
  const { base } = scanned;
  const settings = { ...base.settings, mocker: () => GAP };
  const filled = { ...scanned, base: base.with({ settings, numbering: { generation: 0, nextId: 0 } }) };
  const linked = fillsGaps && link(replace(filled));
  if (linked && problemsOf(linked).length === 0) return buildPreview(setup, filled, linked);
  const empty = await scanReal({ ...setup, metadata: {} });
  return { ...(await buildPreview(setup, empty, link(replace(empty)))), isEmpty: true };
}

/** Unlike Nest's preview, this builds nothing of the modules that have asked to be built, as GraphQLModule does. */
async function buildPreview(setup: Setup, scanned: Scanned, linked: Linked): Promise<BuiltPreview> {
  const checked = { ...checkGraph(linked), warnings: [] };
  const built = await build(setup, { preview: true }, scanned, checked, { pauses: false, preview: () => false });
  return { ...built, scanned, setups: setup.appSetups, platform: setup.options.platform };
}
