// Runs in the runner's main process.
import { type ChildProcess, spawn } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Isolation, variablesOf } from '../../databases/options';
import { type Plan, type Surroundings, ask } from '../../databases/requests';
import { messageOf } from '../../errors/names';
import { packageAround } from '../../host/packages';
import { switchIn } from '../options';
import { say } from '../run-directory';

/** A project that has the options. */
export interface Wish {
  readonly isolation: Isolation;
  /** The root of the config that gives them, and the project's own. */
  readonly roots: readonly [string, string];
  readonly env: Record<string, string | undefined>;
  readonly hasGlobalSetup: boolean;
}

export interface Keeper {
  readonly folder: string;
  /** All that it sets. */
  readonly variables: readonly string[];
  /** For code that runs before a spec file has its copies, such as a test environment. */
  readonly early: Surroundings;
}

export function listedIn({ databases = {} }: Isolation): string[] {
  return Object.entries(databases).flatMap(([label, options]) => Object.values(variablesOf(label, options)).flat());
}

/** The keepers of one run. Projects that wish for the same share one, so that `prepare` runs once. */
export class Keepers {
  readonly #byPlan = new Map<string, Keeper>();
  readonly #processes = new Map<string, ChildProcess>();

  /** Resolves once the databases are prepared. */
  async open({ isolation, roots, env, hasGlobalSetup }: Wish): Promise<Keeper> {
    const values = [...listedIn(isolation), ...(isolation.allowConnections ?? [])].map((name) => env[name]);
    const directory = packageAround(roots[0])?.directory ?? roots[0];
    const key = JSON.stringify([isolation, directory, values]);
    if (!this.#byPlan.has(key)) {
      const keepsFailed = switchIn('NESTBOX_KEEP') ?? false;
      this.#byPlan.set(key, await this.#start({ ...isolation, directory, roots, hasGlobalSetup, keepsFailed }, env));
    }
    return this.#byPlan.get(key)!;
  }

  /** Tells how a spec file has ended. @returns Its attempts on closed databases. */
  async end(path: string, failure: string | undefined): Promise<string[]> {
    const asked = [...this.#processes.keys()].map((folder) => ask(folder, 'end', { path, failure }));
    // A keeper that is gone fails the run as it is closed.
    return (await Promise.all(asked.map((it) => it.catch(() => [])))).flat();
  }

  /** Drops the copies. @returns What must fail the run, and has failed no spec file. */
  async close(): Promise<string[]> {
    const closings = [...this.#processes].map(async ([folder, child]) => {
      const closed = await ask(folder, 'close', null).catch((error) => ({ breaches: [messageOf(error)], notes: [] }));
      if (child.connected) child.disconnect();
      closed.notes.forEach(say);
      return closed.breaches;
    });
    this.#processes.clear();
    this.#byPlan.clear();
    return (await Promise.all(closings)).flat();
  }

  async #start(plan: Plan, env: Wish['env']): Promise<Keeper> {
    const folder = mkdtempSync(join(tmpdir(), 'nestbox-'));
    const child = spawn(process.execPath, [createRequire(__filename).resolve('./databases-keeper.js'), folder], {
      env,
      detached: true,
      windowsHide: true,
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    this.#processes.set(folder, child);
    // If it has failed to start, asking says so.
    await new Promise((resolve) => child.once('message', resolve).once('exit', resolve).on('error', resolve));
    child.unref();
    child.channel?.unref();
    const early = await ask(folder, 'open', plan);
    return { folder, early, variables: [...listedIn(plan), ...Object.keys(early.variables)] };
  }
}
