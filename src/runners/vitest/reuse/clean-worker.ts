import { EventEmitter } from 'node:events';
import { Module, syncBuiltinESMExports } from 'node:module';
import { chai, expect, vi } from 'vitest';
import { type Fields, classOf, isMockFunction } from '../../../metadata/predicates';
import { workerState } from '../worker-state';
import { Baseline } from './baseline';
import { Dependencies, envChangesSince, setEnv } from './dependencies';
import { Leftovers } from './leftovers';
import { Patches } from './patches';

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
  readonly #patches = new Patches();
  readonly #dependencies: Dependencies;
  readonly #env = { ...process.env };
  readonly #directory = process.cwd();
  readonly #exit: unknown = Reflect.get(process, 'exit');
  readonly #mocks = registeredMocks();
  readonly #serializers: Fields[] = [];
  /** What the setup files have put in place of Node's functions, as they do for each spec file. */
  #fromSetup: unknown[] | undefined;

  constructor(fresh: readonly string[]) {
    // Vitest has no way to remove a serializer, so it is given a copy that can be switched off.
    const { addSnapshotSerializer } = expect;
    expect.addSnapshotSerializer = (serializer): void => {
      this.#serializers.push(Object.create(serializer) as Fields);
      addSnapshotSerializer.call(expect, this.#serializers.at(-1) as never);
    };
    const globals = globalThis as Fields;
    const { matchers, customEqualityTesters } = globals[Symbol.for('$$jest-matchers-object')] as Fields;
    const builtIn = Object.values(Object.getOwnPropertyDescriptors(globalThis)).map(
      (it) => it.value as Fields | undefined,
    );
    const watched = [expect, expect.not, chai.Assertion.prototype, chai.config, matchers, customEqualityTesters];
    for (const it of [...SHARED, ...watched]) this.#baseline.watch(it, 0);
    for (const it of builtIn.filter(
      (value) => value !== globals.__vitest_worker__ && value !== globals.__vitest_mocker__,
    ))
      for (const target of [it, it?.prototype]) this.#baseline.watch(target, 0);
    this.#baseline.watch(process.argv, 0);
    this.#baseline.watchValues(globalThis, ['Buffer', 'crypto', 'performance', 'process']);
    this.#baseline.watchValues(process, ['exitCode', 'title']);
    this.#baseline.watchValues(EventEmitter, ['defaultMaxListeners']);
    for (const it of [process.stdout, process.stderr]) this.#baseline.watchValues(it, ['write', 'isTTY', 'columns']);
    for (const it of [...BUILTINS, Buffer, Intl, Module, crypto, performance]) this.#patches.watch(it);
    syncBuiltinESMExports();
    const isMocking = (): boolean =>
      this.#baseline.standIns(SHARED).some((it) => this.#fromSetup?.includes(it) === false);
    this.#dependencies = new Dependencies(this.#baseline, this.#leftovers, this.#patches, fresh, isMocking);
  }

  /** After a spec file, Vitest puts back the `process.exit` that really exits. */
  beforeFile(): void {
    Reflect.set(process, 'exit', this.#exit);
  }

  afterSetup(): void {
    this.#fromSetup = this.#baseline.standIns(SHARED);
  }

  /** @returns Why the worker cannot serve another spec file, if it cannot. */
  async afterFile(): Promise<string | undefined> {
    this.#fromSetup = undefined;
    vi.useRealTimers().restoreAllMocks().unstubAllEnvs().unstubAllGlobals();
    const { idToModuleMap: modules } = workerState().evaluatedModules;
    const sources = Array.from(modules.values(), ({ meta }) => meta?.code ?? '');
    // A library such as zod makes thousands of functions from the same text.
    const isInSources = new Map<string, boolean>();
    const isProjects = (value: unknown): boolean => {
      if (typeof value !== 'function') return false;
      if (isMockFunction(value)) return true;
      const text = Function.prototype.toString.call(value);
      if (!isInSources.has(text))
        isInSources.set(
          text,
          sources.some((code) => code.includes(text)),
        );
      return isInSources.get(text)!;
    };
    if (this.#dependencies.obstacle) return this.#dependencies.obstacle;
    if (!(await this.#leftovers.clear(isProjects))) return 'it left a timer, a socket or a request running';
    // The dependency would take its change to be still there.
    if (!this.#baseline.standIns(SHARED).every(isProjects)) return "a dependency has replaced one of Node's functions";

    for (const key of Reflect.ownKeys(globalThis)) if (isNotTheSpecs(key)) this.#baseline.keep(globalThis, key);
    const isRestored = this.#baseline.restore();
    this.#dependencies.forgetRequired();
    if (!this.#patches.undo(isProjects)) return 'it put a bound function into a dependency';
    syncBuiltinESMExports();
    for (const [name, before] of envChangesSince(this.#env)) setEnv(name, before);
    if (process.cwd() !== this.#directory) process.chdir(this.#directory);
    for (const serializer of this.#serializers.splice(0))
      Object.defineProperty(serializer, 'test', { value: () => false });
    this.#mocks?.clear();
    for (const node of modules.values())
      if (node.meta && 'mockedModule' in node.meta) workerState().evaluatedModules.invalidateModule(node);
    if (!isRestored) return 'it changed a global for good';
    return this.#dependencies.registries.reset() ? this.#dependencies.obstacle : 'a dependency has GraphQL types';
  }
}

/** Vitest replaces its globals for each spec file, and Node adds a lasting one when `fetch` is first used. */
function isNotTheSpecs(key: string | symbol): boolean {
  if (typeof key === 'string') return /^__vitest/i.test(key);
  return /^undici\./.test(key.description ?? '') && classOf(Reflect.get(globalThis, key))?.name === 'Agent';
}

/** Vitest lists every mock function, and each holds on to its spec file. It shows the list only by adding to it. */
function registeredMocks(): Set<unknown> | undefined {
  const prototype = Set.prototype as { add: (this: Set<unknown>, item: unknown) => unknown };
  const { add } = prototype;
  const added: [Set<unknown>, unknown][] = [];
  prototype.add = function (item): unknown {
    added.push([this, item]);
    return add.call(this, item);
  };
  try {
    const mock = vi.fn();
    return added.find(([, item]) => item === mock)?.[0];
  } finally {
    prototype.add = add;
  }
}
