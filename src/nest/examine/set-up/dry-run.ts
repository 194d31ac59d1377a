// Runs the set-up of main.ts on an application that never starts, to learn its prefix and global enhancers.
import type { Engine } from '../../../container/engine';
import { ignore } from '../../../host/ignore';
import type { Fields } from '../../../host/predicates';
import { within } from '../../../host/within';
import { AppSetup, globalsIn } from '../../application/app-setup';
import type { Config } from '../../installed/internals';
import { Invoker } from '../../invoke/invoker';
import { type Adapter, type Platform, createPlatform, installedPlatform } from '../../invoke/platforms';
import { type Entry, Unfinished } from '../entry/entry';
import { type Globals, Unbuilt, isClassAsValue } from '../own-enhancers';
import type { Preview } from '../preview';
import { AppView, type RoutingCall } from './app-view';
import { type Failure, Lookups } from './lookups';
import { PATIENCE_MS, StandIns } from './stand-ins';

/** What a set-up has done. */
export interface SetUp {
  /** Whether it is the real entry file, and so has its real adapter and options. */
  readonly isEntry: boolean;
  readonly config: Config;
  readonly adapter: Adapter | undefined;
  readonly calls: readonly RoutingCall[];
  /** What it has read from providers that were not built, as `ConfigService.get`. */
  readonly reads: readonly string[];
  /** Those of the reads that were not seen to be passed on, and so may have been tested. */
  readonly untraced: readonly string[];
  /** What kept it from its end. A refusal is an error of `app.get()` or `useGlobal…()`. */
  readonly failure: (Failure & { readonly isRefusal: boolean }) | undefined;
  /** Why the entry file got a stand-in for `ConfigService`. */
  readonly configFailure: Failure | undefined;
  /** The class or the {@link Unbuilt} that a value stands for, if it is a stand-in. */
  readonly behind: (value: unknown) => unknown;
}

/** Where the providers are real, an error of the set-up is thrown. */
export async function dryRun(preview: Preview, entry?: Entry): Promise<SetUp> {
  const { handover, runtime, isEmpty = false } = preview;
  const { engine } = handover;
  const isBuilt = engine.options.preview === undefined;
  const standIns = entry?.standIns ?? new StandIns();
  const lookups = new Lookups(engine, standIns, isEmpty, entry);
  const view = new AppView(standIns, isBuilt ? undefined : lookups, entry);
  const invoker = new Invoker(engine, handover.mirror('configureApp()'), await platformOf(preview, entry));
  const adapter = invoker.platform?.adapter;

  const running = runtime.withAdapter(adapter ?? {}, () => runSetUps(preview, invoker, view, entry));
  const failureOf = (thrown: unknown): SetUp['failure'] => {
    if (isBuilt) throw thrown;
    const { refusal } = lookups.outcome;
    const error = thrown instanceof Unfinished ? (refusal ?? thrown) : thrown;
    const isRefusal = refusal !== undefined && error === refusal;
    return { error, isRefusal, isCertain: isRefusal || (standIns.isCertain && !isEmpty) };
  };
  const ended = running.then(ignore, failureOf);
  const late = { error: new Error(`still waiting after ${PATIENCE_MS} ms`), isRefusal: false, isCertain: false };
  const failure = await (isBuilt || entry ? ended : within(PATIENCE_MS, ended, () => late));

  const { providers, configFailure } = lookups.outcome;
  const behind = (value: unknown): unknown =>
    providers.get(value) ?? (standIns.isUnknown(value) ? new Unbuilt('a result of the set-up') : undefined);
  return {
    isEntry: entry !== undefined,
    config: invoker.config,
    adapter,
    calls: view.calls,
    reads: standIns.reads,
    untraced: standIns.untracedSoFar()(),
    failure,
    configFailure,
    behind,
  };
}

async function platformOf({ platform }: Preview, entry: Entry | undefined): Promise<Platform | undefined> {
  if (entry?.adapter) return { adapter: entry.adapter } as Platform;
  if (entry) return entry.kind === 'http' ? createPlatform('express') : undefined;
  const name = platform && platform !== 'none' ? platform : installedPlatform();
  return name && createPlatform(name);
}

async function runSetUps({ handover, setups }: Preview, invoker: Invoker, view: AppView, entry?: Entry): Promise<void> {
  const mirror = handover.mirror('configureApp()');
  const viewing = setups.map((setup) => (app: Fields) => {
    // A strict lookup reads the entry file's own root, and not the testing module around it.
    if (entry) app.contextModule = mirror.moduleOf(handover.engine.plan.root.imports[0]!);
    return setup(view.of(app, entry?.options.abortOnError !== false) as never);
  });
  if (entry?.kind === 'context') {
    await viewing[0]!(new mirror.core.NestApplicationContext(mirror.container));
    return;
  }
  const options = entry?.options ?? { cookies: handover.options.cookies };
  await invoker.configure(new AppSetup(handover.engine, viewing, ignore), options);
}

/** The call without which the routes are not known: a prefix from a stand-in, or a guard that one may have turned on. */
export function undecidedCall({ calls }: SetUp): RoutingCall | undefined {
  return calls.find(
    ({ method, isCertain, skipped }) =>
      skipped === 'unknown' || (method === 'useGlobalGuards' && !isCertain && !skipped),
  );
}

/** What `useGlobal…()` has added to a config. */
export function addedGlobals({ handover }: Preview, config: Config, setUp: SetUp | undefined): Globals {
  return (kind) => {
    const list = [...globalsIn(config, kind)];
    for (const instance of handover.mirror('routes()').singletonGlobals(kind))
      if (list.includes(instance)) list.splice(list.indexOf(instance), 1);
    const instances = list.filter((it) => !isClassAsValue(it, kind));
    return instances.map((it) => setUp?.behind(it) ?? overriddenClass(handover.engine, it) ?? it);
  };
}

/** For `useGlobalGuards(app.get(JwtGuard))`, where that provider is overridden. */
function overriddenClass({ instances }: Engine, instance: unknown): unknown {
  const cell = instances.lasting.find(({ value, binding }) => value === instance && binding.origin !== 'real');
  return typeof cell?.binding.token === 'function' ? cell.binding.token : undefined;
}
