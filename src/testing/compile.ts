import { within } from '../host/within';
import { Engine, type EngineOptions } from '../container/engine';
import { stillPending } from '../container/loading';
import { type Checked, checkGraph } from '../graph/check/check';
import { link } from '../graph/link/link';
import { rootModule } from '../graph/plan/module';
import { replace } from '../graph/replace';
import { type Scanned, scan } from '../graph/scan/scan';
import { letPromisesSettle, run } from '../graph/steps';
import { NestboxError } from '../errors/errors';
import { invalidArgument } from '../errors/argument-checks';
import { AppSetup } from '../nest/application/app-setup';
import { EarlyAdapter } from '../nest/application/early-adapter';
import { BackgroundWork } from '../nest/background/background-work';
import { moduleRoutes } from '../nest/examine/module-routes';
import { handoverOf } from '../nest/handover/handover';
import { NestRuntime } from '../nest/invoke/nest-runtime';
import type { CompileOptions, Setup } from './options';
import { emptyPlanFor, engineOptionsFor } from './setup';
import type { TestingModule } from './testing-module';
import { Warnings } from './warnings';
import { ignore } from '../host/ignore';

/** @internal Scan, replace, link, check, build. */
export async function compile(setup: Setup, options: CompileOptions): Promise<Built> {
  const inTime = deadline(options.timeout);

  const scanned = await inTime(run(scan(emptyPlanFor(setup), rootModule('RootTestModule', setup.metadata))));
  const declared = replace(scanned);
  const linked = link(declared);
  const checked = checkGraph(linked);
  return build(setup, options, scanned, checked, engineOptionsFor(setup, options), inTime);
}

/** @internal What a `TestingModule` is made of. */
export type Built = ConstructorParameters<typeof TestingModule>[0];

/** @internal */
export async function build(
  setup: Setup,
  options: CompileOptions,
  scanned: Scanned,
  { plan, levels, warnings: found }: Checked,
  engineOptions: EngineOptions,
  inTime = deadline(undefined),
): Promise<Built> {
  const engine = new Engine(plan, engineOptions);
  const handover = handoverOf(engine, { ...setup.options, ...options });
  const warnings = new Warnings(engine, setup, found);
  const background = setup.tracksBackgroundWork && !engineOptions.preview ? new BackgroundWork(engine) : undefined;
  const { platform } = setup.options;
  let earlyAdapter: EarlyAdapter | undefined;
  try {
    await run(handover.prepare(setup.logger));
    if (setup.main) handover.mirror('runMain()').container.setHttpAdapter(setup.main.adapter);
    else if (platform && platform !== 'none')
      earlyAdapter = await EarlyAdapter.offer(handover, platform, (it) => warnings.add(it));
    const construct = (): unknown => run(engine.scheduler.build(levels));
    await inTime(background ? background.building(construct) : construct(), engine);
    warnings.afterBuild();
    await handover.built();
  } catch (error) {
    await engine.abort();
    throw error;
  }
  engine.closeWithSpecFile();
  await letPromisesSettle();
  const appSetup = new AppSetup(engine, setup.appSetups, setup.main ? ignore : () => warnings.afterAppSetup());
  const runtime = new NestRuntime(handover, appSetup, platform, () => warnings.afterConfigure());
  const routes = moduleRoutes({ scanned, handover, runtime, setups: setup.appSetups, platform }, (it) =>
    warnings.add(it),
  );
  return { handover, warnings, earlyAdapter, runtime, routes, background };
}

/** @internal Gives a function that waits for one step, within what is left of `timeout`. */
export function deadline(
  timeout: number | undefined,
  call = 'compile()',
): <T>(work: T | Promise<T>, engine?: Engine) => T | Promise<T> {
  if (timeout !== undefined && !(typeof timeout === 'number' && timeout >= 0)) {
    throw invalidArgument(call, 'milliseconds as `timeout`', timeout);
  }
  if (timeout === undefined) return (work) => work;
  const end = process.uptime() * 1000 + timeout;
  return (work, engine) =>
    within(Math.max(0, Math.ceil(end - process.uptime() * 1000)), Promise.resolve(work), () => {
      const message = `${stillPending(engine)} still pending after ${timeout} ms.`;
      throw new NestboxError('COMPILE_TIMEOUT', message, {
        fix: 'override it, or leave it out with only(…) or overrideModule(…).',
      });
    });
}
