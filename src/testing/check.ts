import { check as checkGraph, missingProviders, problemsOf } from '../graph/check/check';
import { findUndecorated } from '../graph/check/undecorated';
import { type Linked, link } from '../graph/link/link';
import type { Findings } from '../graph/plan/findings';
import { rootModule } from '../graph/plan/module';
import type { Plan } from '../graph/plan/plan';
import { replace } from '../graph/replace';
import { type Scanned, scan } from '../graph/scan/scan';
import { run } from '../graph/steps';
import type { Runner } from '../doubles/mocked';
import { checkFields } from '../metadata/decorators/decorators';
import { NestboxError, graphError } from '../metadata/errors/errors';
import { listOf, messageOf, nameOf } from '../metadata/errors/names';
import type { ModuleMetadata } from '../metadata/types';
import type { DryRun } from '../nest/examine/dry-run';
import { findInMiddleware } from '../nest/examine/middleware';
import { type Globals, globalsOf } from '../nest/examine/own-enhancers';
import { findRefusedClasses } from '../nest/examine/refused-classes';
import { findUnvalidated } from '../nest/examine/validation';
import { nestTokenName } from '../nest/installed/nest-token-name';
import { DEFAULT_RULES } from '../graph/plan/rules';
import { type Built, build, deadline } from './compile';
import type { CompileOptions, Setup } from './options';
import { emptyPlanFor } from './setup';
import { TestingModule } from './testing-module';

/** The argument of `check()`. */
export type CheckOptions = Pick<CompileOptions, 'timeout'>;

/** @internal */
export interface Front extends CheckOptions {
  /** Whether there is a sign of global pipes, where that set-up was not given. */
  readonly suspectsPipes?: () => boolean;
}

/** @internal */
export interface Examined extends Findings {
  readonly plan: Plan;
  /** The graph without instances. Only for one that has no problem. */
  readonly preview: () => Promise<Built>;
}

const SUBJECT = 'the application';

/** @internal */
export async function check<K extends Runner>(setup: Setup, options: CheckOptions): Promise<TestingModule<K>> {
  checkFields('check()', options, ['timeout']);
  const advice = 'If main.ts adds the pipe, pass its set-up to configureApp().';
  const { problems, warnings, preview } = await examine(setup, advice, options);
  if (problems.length > 0) throw graphError(SUBJECT, problems);
  const built = await preview();
  built.warnings.add(...warnings);
  return new TestingModule(built);
}

/**
 * @internal Finds all that is wrong with the application as it is written: no override, mocker or `only` applies.
 * @param advice How to give the set-up of main.ts.
 */
export async function examine(
  given: Omit<Setup, 'overrides' | 'listeners'>,
  advice: string,
  front: Front,
): Promise<Examined> {
  const setup = { ...given, overrides: [], config: undefined, mocker: undefined, only: undefined, listeners: [] };
  const scanned = await scanReal(setup, setup.metadata, front.timeout);
  const linked = link(replace(scanned));
  const { plan, bindings } = linked;
  const findings: Findings = { problems: problemsOf(linked), warnings: [...linked.findings.warnings] };
  const isBroken = findings.problems.length > 0;
  findUnprovable(linked, findings);
  findUndecorated(bindings, findings);
  await findInMiddleware(plan, findings);

  let built: Promise<Built> | undefined;
  const preview = (): Promise<Built> => (built ??= buildPreview(setup, scanned, linked));
  if (plan.rules !== DEFAULT_RULES) {
    findRefusedClasses(plan, findings);
    let added: Globals = () => [];
    let dryRun: DryRun | undefined;
    if (setup.appSetups.length > 0) {
      // A broken graph cannot be shown to Nest, and the set-up still tells which pipes are global.
      const empty = isBroken ? await scanReal(setup, {}) : undefined;
      const { routes } = await (empty ? buildPreview(setup, empty, link(replace(empty))) : preview());
      dryRun = (await routes.dryRun(isBroken))!;
      added = routes.added(dryRun.config!, dryRun);
      reportSetUp(dryRun, findings);
    }
    const known = globalsOf(plan, added)('pipe');
    const maybeMore = (): boolean => (dryRun ? dryRun.failure !== undefined : (front.suspectsPipes?.() ?? false));
    findUnvalidated(bindings, { known, maybeMore, advice: dryRun ? undefined : advice }, findings);
  }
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

/** What lets the application start, and may fail afterwards. */
function findUnprovable(linked: Linked, { warnings }: Findings): void {
  for (const { message } of missingProviders(linked, 'later')) {
    const late = 'Your Nest starts with this, and fails when the scoped provider is first resolved:';
    warnings.push({ code: 'SUSPECT_DEPENDENCY', message: `${late}\n${message}` });
  }
  const loaders = linked.bindings.filter(({ needs }) =>
    needs.some((it) => nestTokenName(it.token) === 'LazyModuleLoader'),
  );
  if (loaders.length === 0) return;
  const message = `The modules that ${listOf(loaders, ({ token }) => nameOf(token))} may load lazily were not checked.`;
  warnings.push({
    code: 'NOT_CHECKED',
    message: `${message}\nFix: check each, with the global modules that it needs.`,
  });
}

function reportSetUp({ failure, standIns }: DryRun, { problems, warnings }: Findings): void {
  const { error: cause, kind } = failure ?? {};
  if (kind === 'lookup') {
    const message = `The set-up asks the application for what it cannot give: ${messageOf(cause)}\nFix: provide it as a singleton.`;
    problems.push({ code: 'MISSING_PROVIDER', message, path: [], cause });
  } else if (kind === 'own') {
    const message = `The set-up threw: ${messageOf(cause)}\nFix: give it what it reads, or leave what needs a server in main.ts.`;
    problems.push({ code: 'NOT_CHECKED', message, path: [], cause });
  } else if (kind) {
    const message = `The set-up did not get to its end without built providers (${messageOf(cause)}), so what it adds after that is not known.`;
    warnings.push({ code: 'NOT_CHECKED', message });
  } else if (standIns.used.size > 0) {
    const message = `The set-up uses ${listOf(standIns.used, String)}. No provider was built, so what depends on that is not known.`;
    warnings.push({ code: 'NOT_CHECKED', message });
  }
}
