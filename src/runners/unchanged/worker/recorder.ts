// Collects what the running spec file uses. The watchers tell it, and it writes the trace when the file ends.
import type { Server, Socket } from 'node:net';
import { rulesOfFence } from '../../../host/fence/fence';
import { framesAbove } from '../../../host/frames-above';
import { getOrMake } from '../../../host/get-or-make';
import { withRealFiles } from '../../../host/with-real-files';
import { ABOUT_PATHS, type AboutPath } from '../disk';
import { INSTALLED, type Inputs, type Job, type Trace, isInstalled, isWithin, packageOf, paths } from '../job';
import { save } from '../store';
import { type Probed, takeUse } from './probes';

// Taken now, before a spec can put a spy in its place.
const { randomUUID } = process.getBuiltinModule('node:crypto');

export const OWN_ENVIRONMENT = 'it had a test environment of its own';

const VITEST = /[\\/]node_modules[\\/]@?vitest[\\/]/;

class Uses {
  readonly inputs: Inputs = {};
  readonly packages = new Set<string>();
  readonly variables = new Set<string>();
  obstacle: string | undefined;
}

class SpecFile extends Uses {
  readonly modules = new Set<Probed>();
  readonly requests = new Set<string>();
  readonly copies = new Set<string>();
  readonly servers = new Set<Server>();
  readonly sockets = new Set<Socket>();
  /** What it finds in these from now on follows from what it has done. */
  readonly written = new Set<string>();
  readonly madeFolders: string[] = [];
}

/** The file of the code that has called one of Node's functions, or `''` if the stack does not show it. */
export function caller(): string {
  const files = (framesAbove(caller, 16) ?? []).map((frame) => frame.getFileName() ?? '');
  return files.find((file) => file && file !== __filename && !file.startsWith('node:')) ?? '';
}

export class Recorder {
  #file = new SpecFile();
  /** What dependencies have used, where they stay loaded. They may remember it for each later spec file. */
  readonly #lasting = new Uses();
  /** The package of each file of a dependency that this run has used here. */
  readonly #installed = new Map<string, string>();
  /** How many of those files the main process has been told of. */
  #told = 0;
  #isOn = false;

  job!: Job;

  constructor(private readonly keepsDependencies: boolean) {}

  /** The servers that the spec file has started, and the sockets that it has been seen to use. */
  get network(): Pick<SpecFile, 'servers' | 'sockets'> {
    return this.#file;
  }

  start(job: Job): void {
    if (job.traces !== this.job?.traces) {
      this.#installed.clear();
      this.#told = 0;
    }
    this.job = job;
    this.#file = new SpecFile();
    this.#isOn = true;
  }

  /** Runs the runner's or nestbox's own work, which is no input of the spec file. */
  unseen<T>(work: () => T): T {
    const wasOn = this.#isOn;
    this.#isOn = false;
    try {
      return work();
    } finally {
      this.#isOn = wasOn;
    }
  }

  /** Runs `work` only while a spec file is being recorded. */
  note(work: () => void): void {
    if (!this.#isOn) return;
    try {
      this.unseen(work);
    } catch (error) {
      this.#file.obstacle ??= `nestbox could not follow it (${String(error)})`;
    }
  }

  /** Whether a path's state is of no interest, as it is the runner's or the spec file's own. */
  isOwn(path: string): boolean {
    const { written, madeFolders } = this.#file;
    const isRunners = this.job.ignored.some((start) => path.startsWith(start)) || path === rulesOfFence()?.log;
    return isRunners || written.has(path) || madeFolders.some((folder) => isWithin(folder, path));
  }

  path(about: AboutPath, path: string): void {
    if (this.isOwn(path)) return;
    if (about !== 'tree' && isInstalled(this.job.root, path) && !/node_modules[\\/]\.cache/.test(path))
      return this.dependency(path);
    this.#reader().inputs[`${about}:${path}`] ??= withRealFiles(() => ABOUT_PATHS[about](path));
  }

  written(path: string): void {
    this.#file.written.add(path);
  }

  madeFolder(path: string): void {
    this.#file.madeFolders.push(path);
  }

  dependency(path: string): void {
    const folder = getOrMake(this.#installed, path, () => packageOf(path));
    (this.keepsDependencies ? this.#lasting : this.#file).packages.add(folder);
  }

  hasLoaded(path: string): boolean {
    return this.#installed.has(path);
  }

  module(probed: Probed): void {
    this.#file.modules.add(probed);
  }

  /** What one dependency asks of another is decided by what is installed. */
  request(from: string, name: string): void {
    if (isInstalled(this.job.root, from) && !paths.isAbsolute(name)) return;
    this.#file.requests.add(/^\.\.?([\\/]|$)/.test(name) ? paths.resolve(paths.dirname(from), name) : name);
  }

  variable(name: string): void {
    this.#reader().variables.add(name);
  }

  /** Whether it makes no difference who reads this variable again. */
  knowsVariable(name: string): boolean {
    return (this.keepsDependencies ? this.#lasting : this.#file).variables.has(name);
  }

  copy(label: string): void {
    this.#file.copies.add(label);
  }

  /** @param isLasting Whether later spec files can use the same thing without being seen to. */
  obstacle(reason: string, isLasting = false): void {
    (isLasting && this.keepsDependencies ? this.#lasting : this.#reader()).obstacle ??= reason;
  }

  end(path: string): void {
    this.#isOn = false;
    const [file, lasting] = [this.#file, this.#lasting];
    const trace: Trace = {
      inputs: { ...file.inputs, ...lasting.inputs },
      modules: [...file.modules].map(takeUse),
      packages: [...file.packages, ...lasting.packages],
      requests: [...file.requests],
      variables: [...file.variables, ...lasting.variables],
      copies: [...file.copies],
      obstacle: file.obstacle ?? lasting.obstacle,
    };
    this.#file = new SpecFile();
    withRealFiles(() => {
      if (this.#tellOfInstalled()) save(path, trace);
    });
  }

  /** @returns Whether the main process knows of every file by now. */
  #tellOfInstalled(): boolean {
    const { size } = this.#installed;
    if (this.#told === size) return true;
    const news = [...this.#installed.keys()].slice(this.#told);
    if (save(paths.join(this.job.traces, INSTALLED + randomUUID()), news)) this.#told = size;
    return this.#told === size;
  }

  /** The stack is a guess, so a caller that it does not show counts as a dependency. */
  #reader(): Uses {
    if (!this.keepsDependencies) return this.#file;
    const file = caller();
    const isDependency = !file || (isInstalled(this.job.root, file) && !VITEST.test(file));
    return isDependency ? this.#lasting : this.#file;
  }
}
