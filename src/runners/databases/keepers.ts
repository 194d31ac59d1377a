// Runs in the runner's main process.
import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Databases } from '../../databases/options';
import { type Plan, ask } from '../../databases/requests';
import { messageOf } from '../../errors/names';
import { packageAround } from '../../host/packages';

/** A project that has the option. */
export interface Wish {
  readonly databases: Databases;
  /** The root of the config that gives the option, and the project's own. */
  readonly roots: readonly [string, string];
  readonly env: Record<string, string | undefined>;
}

const say = (note: string): unknown => process.stderr.write(`nestbox: ${note}\n`);

/** The keepers of one run. Projects that wish for the same share one, so that `prepare` runs once. */
export class Keepers {
  readonly #byPlan = new Map<string, Keeper>();

  /** @returns The keeper's folder, once its databases are prepared. */
  async open({ databases, roots, env }: Wish): Promise<string> {
    const variables = Object.entries(databases).map(([variable, it]) => ({ ...it, variable, value: env[variable] }));
    const directory = packageAround(roots[0])?.directory ?? roots[0];
    const key = JSON.stringify([variables, directory]);
    const keeper = this.#byPlan.get(key) ?? new Keeper(env);
    if (this.#byPlan.has(key)) return keeper.folder;
    try {
      await keeper.open({ variables, directory, roots });
    } catch (error) {
      await keeper.close();
      throw error;
    }
    this.#byPlan.set(key, keeper);
    return keeper.folder;
  }

  async finish(): Promise<void> {
    for (const keeper of this.#byPlan.values()) await keeper.finish();
  }

  async close(): Promise<void> {
    const keepers = [...this.#byPlan.values()];
    this.#byPlan.clear();
    await Promise.all(keepers.map((keeper) => keeper.close()));
  }
}

class Keeper {
  readonly folder = mkdtempSync(join(tmpdir(), 'nestbox-'));
  readonly #program = createRequire(__filename).resolve('./databases-keeper.js');
  readonly #process: ChildProcess;
  #hasNoted = false;

  /** Copies that a spec is still connected to are dropped only now, when the broken connection can fail nothing. */
  readonly #onExit = (): void => {
    spawnSync(process.execPath, [this.#program, this.folder, 'close'], { stdio: ['ignore', 'ignore', 'inherit'] });
  };

  constructor(env: Wish['env']) {
    this.#process = spawn(process.execPath, [this.#program, this.folder], {
      env,
      detached: true,
      windowsHide: true,
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    process.on('exit', this.#onExit);
  }

  async open(plan: Plan): Promise<void> {
    // If it has failed to start, asking says so.
    await new Promise((resolve) => this.#process.once('message', resolve).once('exit', resolve).on('error', resolve));
    this.#process.unref();
    this.#process.channel?.unref();
    await ask(this.folder, 'open', plan);
  }

  async finish(): Promise<void> {
    const unused = await ask(this.folder, 'finish', null).catch(() => []);
    if (unused.length === 0 || this.#hasNoted) return;
    this.#hasNoted = true;
    say(
      `no spec connected to a copy of ${unused.join(' or ')}. The application probably reads another variable, or a ` +
        'file that overrules it, and so uses its own database.\n  Fix: give `databases` the variable that it reads.',
    );
  }

  async close(): Promise<void> {
    try {
      const areAllDropped = await ask(this.folder, 'close', { force: false });
      if (!areAllDropped) return;
    } catch (error) {
      say(`copies of a database may be left, which a later run drops. ${messageOf(error)}`);
    }
    process.off('exit', this.#onExit);
    if (this.#process.connected) this.#process.disconnect();
  }
}
