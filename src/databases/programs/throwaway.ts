import { type ChildProcess, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, lchownSync, mkdirSync, mkdtempSync, readdirSync, rmSync, chmodSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import type { Writable } from 'node:stream';
import { ignore } from '../../host/ignore';
import type { Location } from '../servers/location';
import { copyFolder, publishFolder, removeFolder } from './folders';
import { type Launch, type Program, findProgram, notStarted, plainEnvironment, releaseOf } from './program';

const NOBODY = 65534;
const MOST_OUTPUT = 5000;
const PORT_TRIES = 3;

/**
 * Becomes the server, beside a shell that waits on a pipe from this process. If the pipe closes with no line, this
 * process has been killed, and the shell ends the server and takes its files away.
 */
const WATCHDOG = `signal=$1; folder=$2; shift 2
( read line <&3 || { kill -s "$signal" $$; sleep 1; rm -rf "$folder"; } ) >/dev/null 2>&1 &
exec "$@" 3<&-`;

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A server that nestbox starts, on loopback and in a temporary folder. */
export class Throwaway {
  readonly release: string;
  readonly #launch: Launch;
  #location: Location;
  #running: { child: ChildProcess; ended: Promise<unknown> } | undefined;

  /** @param wanted Its scheme, user and password. */
  constructor(
    private readonly program: Program,
    wanted: Location,
    private readonly roots: readonly string[],
  ) {
    const path = findProgram(program.namesFor(wanted.scheme), program.install);
    const folder = mkdtempSync(join(tmpdir(), `nestbox-${basename(path)}-`));
    const account = program.refusesRoot && process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
    this.#location = { ...wanted, user: wanted.user || program.usualUser };
    this.#launch = { path, folder, data: join(folder, 'data'), login: this.#location, account };
    this.release = releaseOf(path);
  }

  get location(): Location {
    return this.#location;
  }

  /** Takes the files that `saveTo` has left. @returns Whether they were there. */
  loadFrom(folder: string): boolean {
    return copyFolder(join(folder, 'data'), this.#launch.data);
  }

  /** Stops the server for as long as it takes to copy its files. */
  async saveTo(folder: string): Promise<void> {
    await this.#end(this.program.signals[1]);
    try {
      cpSync(this.#launch.data, join(folder, 'data'), { recursive: true });
    } finally {
      await this.start();
    }
  }

  /** Makes the files of a new server, which takes seconds, and so they are kept in `cache`. */
  async initialize(cache?: string): Promise<void> {
    const { data, path, login } = this.#launch;
    rmSync(data, { recursive: true, force: true });
    const hash = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 12);
    const slot = cache && join(cache, `${basename(path)}-${hash(`${path} ${login.user}`)}`);
    const blank = slot && join(slot, hash(this.release));
    if (blank && this.program.initialize && copyFolder(blank, data)) return;
    mkdirSync(data);
    if (!this.program.initialize) return;
    this.#handOver();
    await this.program.initialize(this.#launch);
    if (!blank || !(await publishFolder(blank, (draft) => cpSync(data, draft, { recursive: true })))) return;
    for (const other of readdirSync(slot).map((it) => join(slot, it))) if (other !== blank) removeFolder(other);
  }

  async start(): Promise<Location> {
    this.#handOver();
    for (let tries = 1; !this.#running; tries++) {
      const port = await freePort();
      const output = await this.#run(port);
      // Another program may have taken the port meanwhile.
      if (output !== undefined && (tries === PORT_TRIES || !/already in use/i.test(output)))
        throw notStarted(this.#launch.path, output);
      this.#location = { ...this.#location, hosts: `127.0.0.1:${port}` };
    }
    await this.program.afterStart?.(this.#location, this.roots);
    return this.#location;
  }

  async stop(): Promise<void> {
    await this.#end(this.program.signals[0]);
    rmSync(this.#launch.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  #handOver(): void {
    const { folder, data, account } = this.#launch;
    chmodSync(data, 0o700);
    if (account.uid === undefined) return;
    const inside = readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((it) => join(folder, it));
    for (const path of [folder, ...inside]) lchownSync(path, NOBODY, NOBODY);
  }

  /** @returns What it has printed, if it has ended before it was ready. */
  #run(port: number): Promise<string | undefined> {
    const { path, folder, account } = this.#launch;
    const args = this.program.argumentsFor(this.#launch, port);
    const watched = ['/bin/sh', '-c', WATCHDOG, 'nestbox', this.program.signals[0].replace('SIG', ''), folder];
    const [command, ...rest] = [...(process.platform === 'win32' ? [] : watched), path, ...args];
    const child = spawn(command!, rest, {
      ...account,
      cwd: folder,
      env: plainEnvironment(),
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
      detached: process.platform !== 'win32',
      windowsHide: true,
    });
    let output = '';
    const ended = new Promise((resolve) => child.on('exit', resolve).on('error', resolve));
    this.#running = { child, ended };
    void ended.then(() => {
      this.#running = undefined;
      (child.stdio[3] as Writable | null)?.on('error', ignore).end('\n');
    });
    return new Promise((resolve) => {
      child.on('error', (error) => resolve(error.message)).on('close', () => resolve(output));
      for (const stream of [child.stdout, child.stderr]) {
        stream?.setEncoding('utf8').on('data', (chunk: string) => {
          if (this.program.ready.test(output + chunk)) resolve(undefined);
          output = (output + chunk).slice(-MOST_OUTPUT);
        });
      }
    });
  }

  async #end(signal: NodeJS.Signals): Promise<void> {
    this.#running?.child.kill(signal);
    await this.#running?.ended;
  }
}
