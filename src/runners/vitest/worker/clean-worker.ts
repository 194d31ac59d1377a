import { EventEmitter } from 'node:events';
import { Module, syncBuiltinESMExports } from 'node:module';
import { vi } from 'vitest';
import { getOrMake } from '../../../host/get-or-make';
import { type Fields, isMockFunction, sourceTextOf } from '../../../host/predicates';
import { setEnv, unwatchedEnv } from '../../../host/set-env';
import { compiledSources, isVitestGlobal, prepareCoverage, prepareReset, stateOfExpect } from '../adapter/worker';
import { Baseline } from './baseline';
import { Dependencies, envChangesSince } from './dependencies';
import { WatchedExports } from './exports';
import { Leftovers } from './leftovers';

/** Those that specs are known to assign to. */
const BUILTINS = `child_process crypto dns dns/promises fs fs/promises http https net os path readline stream timers
  timers/promises tls url util v8 worker_threads zlib`
  .split(/\s+/)
  .map((name) => process.getBuiltinModule(name)!);

/** A dependency may keep the functions of these as it loads, or put its own in their place. */
const SHARED = [globalThis, process, Date, Math, ...BUILTINS];

/** Makes a worker that has run a spec file as good as new, apart from the dependencies that it has loaded. */
export class CleanWorker {
  readonly #leftovers = new Leftovers();
  readonly #baseline = new Baseline();
  readonly #exports = new WatchedExports();
  readonly #dependencies: Dependencies;
  readonly #env = { ...unwatchedEnv() };
  readonly #directory = process.cwd();
  readonly #exit: unknown = Reflect.get(process, 'exit');
  readonly #resetVitest = prepareReset();
  #dropCoverage: ((wasIdle: boolean) => unknown) | undefined;
  /** If so, none of the spec file's code has run since its coverage was taken. */
  #wasIdle = false;
  /** What the setup files have put in place of Node's functions, as they do for each spec file. */
  #fromSetup: unknown[] | undefined;

  constructor(fresh: readonly string[]) {
    // Node adds lasting globals when it loads its `fetch`. From here on, any new global is a spec's or a dependency's.
    Reflect.get(globalThis, 'Headers');
    for (const it of [...SHARED, ...stateOfExpect()]) this.#baseline.watch(it, 0);
    for (const key of Reflect.ownKeys(globalThis).filter((it) => !isVitestGlobal(it) && typeof it === 'string')) {
      const builtIn = Reflect.getOwnPropertyDescriptor(globalThis, key)!.value as Fields | undefined;
      for (const target of [builtIn, builtIn?.prototype]) this.#baseline.watch(target, 0);
    }
    this.#baseline.watch(process.argv, 0);
    this.#baseline.watchValues(globalThis, ['Buffer', 'crypto', 'performance', 'process']);
    this.#baseline.watchValues(process, ['exitCode', 'title']);
    this.#baseline.watchValues(EventEmitter, ['defaultMaxListeners']);
    for (const it of [process.stdout, process.stderr]) this.#baseline.watchValues(it, ['write', 'isTTY', 'columns']);
    syncBuiltinESMExports();
    const isMocking = (): boolean =>
      this.#baseline.standIns(SHARED).some((it) => this.#fromSetup?.includes(it) === false);
    this.#dependencies = new Dependencies(this.#baseline, this.#exports, this.#leftovers, fresh, isMocking);
    for (const it of [...BUILTINS, Buffer, Intl, Module, crypto, performance]) this.#exports.watch(it);
  }

  /** After a spec file, Vitest puts back the `process.exit` that really exits. */
  beforeFile(): void {
    Reflect.set(process, 'exit', this.#exit);
  }

  afterSetup(): void {
    this.#fromSetup = this.#baseline.standIns(SHARED);
  }

  beforeCoverage(): void {
    this.#wasIdle = this.#leftovers.isIdle();
  }

  /** @returns Why the worker cannot serve another spec file, if it cannot. */
  async afterFile(): Promise<string | undefined> {
    this.#fromSetup = undefined;
    vi.useRealTimers().restoreAllMocks().unstubAllEnvs().unstubAllGlobals();
    const sources = compiledSources();
    // A library such as zod makes thousands of functions from the same text.
    const isInSources = new Map<string, boolean>();
    // This is a guess, so it only chooses between undoing a change and replacing the worker.
    const isProjects = (value: unknown): boolean => {
      if (typeof value !== 'function') return false;
      if (isMockFunction(value)) return true;
      const text = sourceTextOf(value);
      return getOrMake(isInSources, text, () => sources.some((code) => code.includes(text)));
    };
    if (this.#dependencies.obstacle) return this.#dependencies.obstacle;
    if (this.#leftovers.hidesErrors()) return 'a dependency listens for unhandled errors';
    const isQuiet = await this.#leftovers.clear(isProjects);
    if (!isQuiet) return 'it left a timer, a socket or a request running';
    // The dependency would take its change to be still there.
    if (!this.#baseline.standIns(SHARED).every(isProjects)) return "a dependency has replaced one of Node's functions";

    if (!this.#dropCoverage) {
      const keepPatches = this.#exports.exempt();
      this.#dropCoverage = await prepareCoverage();
      keepPatches();
    }
    await this.#dropCoverage(this.#wasIdle);
    for (const key of Reflect.ownKeys(globalThis)) if (isVitestGlobal(key)) this.#baseline.keep(globalThis, key);
    const isRestored = this.#baseline.restore();
    this.#dependencies.forgetRequired();
    const changed = this.#exports.restore(isProjects);
    if (changed) return `${changed} was changed in a dependency`;
    syncBuiltinESMExports();
    for (const [name, before] of envChangesSince(this.#env)) setEnv(name, before);
    if (process.cwd() !== this.#directory) process.chdir(this.#directory);
    this.#resetVitest();
    if (!isRestored) return 'it changed a global for good';
    return this.#dependencies.registries.reset() ?? this.#dependencies.obstacle;
  }
}
