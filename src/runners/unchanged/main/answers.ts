// Answers the questions of a record, about the state of one project as it is now.
import { readFileSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { parseTsconfig } from 'get-tsconfig';
import { hashInputs } from '../../../databases/keeper/cache';
import { attempt } from '../../../host/attempt';
import { escapeForRegExp } from '../../../host/escape-for-regexp';
import { getOrMake } from '../../../host/get-or-make';
import { dependencyOf, packageAround, readJsonObject, upwardsFrom } from '../../../host/packages';
import { ABOUT_PATHS, type AboutPath, LEADS_TO, entriesOf, namesIn, statsOf } from '../disk';
import { EVERY_NAME, type Job, digest, moveRoot, toAbsolute } from '../job';
import { type Outline, outlineOf } from '../outline';
import type { Hashes } from './hashes';
import { packageNamed, packagesIn, versionsFrom } from './installed';
import { type Project, without } from './project';

/** What every record depends on. */
export const SHARED = ['config:', 'machine:', 'tools:', 'layout:', 'databases:'];

/** Set by the shell, the runner or nestbox, to something else in each run or worker. */
const OF_THE_RUN = `_ OLDPWD SHLVL JEST_WORKER_ID VITEST_POOL_ID VITEST_WORKER_ID NESTBOX_DEBUG NESTBOX_RUN_DIR
  NESTBOX_UNCHANGED NESTBOX_DATABASES NESTBOX_KEEP NESTBOX_KEEPER NESTBOX_FENCE`.split(/\s+/);
/** Node reads these without `process.env`. */
const OF_NODE =
  /^(TZ|TZDIR|LANG|LANGUAGE|LC_.*|NODE_.*|ICU_.*|(OPEN)?SSL_.*|UV_.*|HOME|TMPDIR|TE?MP|DEBUG_.*|.*_PROXY)$/i;
/** Those of a package.json that neither a compiler nor a resolver reads. */
const OF_NPM = 'dependencies devDependencies overrides resolutions packageManager scripts version';
const SETTINGS =
  /^(package\.json|[jt]sconfig.*\.json|\.swcrc|\.babelrc.*|babel\.config\..*|\.browserslistrc|\.pnp\..*)$/;
const READS_FILE = /\breadFile(?:Sync)?\([^'"`;]*['"`]([^'"`]+)/g;

const textOf = (path: string): string => attempt(() => readFileSync(path, 'utf8')) ?? '';

/** The last part of an import that could mean this path. */
export function stemOf(path: string, extensions: readonly string[]): string {
  const extension = extname(path);
  const stem = basename(path, extensions.includes(extension) ? extension : '');
  return (stem === 'index' || stem === 'package' ? basename(dirname(path)) : stem).toLowerCase();
}

/** Each answer is worked out once. */
export class Answers {
  /** Nothing was asked before it. */
  readonly time = Date.now();
  /** Those that have been looked at so far. */
  readonly settingsFiles = new Set<string>();
  readonly #known = new Map<string, string>();
  readonly #outlines = new Map<string, Promise<Outline | undefined>>();
  readonly #settings = new Map<string, string[]>();
  readonly #listings = new Map<string, string[]>();
  readonly #ignored: RegExp;
  #files: string[] | undefined;
  #byStem: Map<string, string[]> | undefined;

  constructor(
    readonly job: Job,
    readonly project: Project,
    private readonly hashes: Hashes,
  ) {
    const patterns = [...OF_THE_RUN, ...project.ignoreEnv].map((it) => it.split('*').map(escapeForRegExp).join('.*'));
    this.#ignored = new RegExp(`^(${patterns.join('|')})$`);
  }

  /** Asks now what has no time of change, so that a record holds what was so before its file ran. */
  beforeRun(): this {
    for (const question of SHARED) this.to(question);
    return this;
  }

  to(question: string): string {
    return getOrMake(this.#known, question, () => {
      const colon = question.indexOf(':');
      return this.#answer(question.slice(0, colon), question.slice(colon + 1));
    });
  }

  /** `undefined` if the module cannot be compiled. */
  outline(id: string, how: string, isWhole: boolean): Promise<Outline | undefined> {
    return getOrMake(this.#outlines, [id, how, isWhole].join(), () =>
      this.project.compile(id, how).then(
        (code) => outlineOf(this.job, code, isWhole),
        () => undefined,
      ),
    );
  }

  isIgnored(variable: string): boolean {
    return this.#ignored.test(variable);
  }

  #answer(topic: string, subject: string): string {
    if (topic === 'read') return this.hashes.of(toAbsolute(this.job.root, subject));
    if (topic === 'name') return digest(this.#filesByStem().get(subject)?.join('\n') ?? '');
    if (topic === 'package') return digest(this.#ofPackage(subject.split('\n')).join());
    if (topic in ABOUT_PATHS) return ABOUT_PATHS[topic as AboutPath](toAbsolute(this.job.root, subject));
    return this.#hash(this.#facts(topic, subject));
  }

  #hash(facts: unknown): string {
    return digest(JSON.stringify([facts], (_, value: unknown) => this.#comparable(value)));
  }

  #comparable(value: unknown): unknown {
    if (value instanceof Set || value instanceof Map) return [...value];
    const text = value instanceof RegExp || typeof value === 'function' ? String(value) : value;
    if (typeof text !== 'string') return text;
    const { root } = this.job;
    return moveRoot(moveRoot(text, root, '<root>'), escapeForRegExp(root), '<root>');
  }

  #facts(topic: string, subject: string): unknown {
    const { job, project } = this;
    switch (topic) {
      case 'env':
        return subject === EVERY_NAME ? this.#variables() : project.env[subject];
      case 'settings':
        return [
          upwardsFrom(toAbsolute(job.root, subject)).flatMap((it) => this.#settingsIn(it)),
          this.to(`packages:${subject}`),
        ];
      case 'config':
        return [
          job.version,
          job.coverage,
          process.cwd(),
          project.config,
          project.files.map((it) => this.#ofConfig(it)),
        ];
      case 'machine':
        return [process.version, process.platform, process.arch, this.#ofFlags(), this.#ofNode()];
      case 'tools':
        return this.#ofTools();
      case 'packages':
        return this.#packagesAbove(toAbsolute(job.root, subject));
      case 'layout':
        return this.#allFiles().filter((path) => path.includes('__mocks__/') || path.includes(LEADS_TO));
      case 'databases':
        return this.#ofDatabases();
      default:
        throw new Error(`A record asks for ${topic}.`);
    }
  }

  /** A file of the project may come to have the package's name. */
  #ofPackage([folder = '', ...files]: string[]): string[] {
    const directory = toAbsolute(this.job.root, folder);
    const stem = stemOf(dependencyOf(`${directory}/`)?.name ?? '', this.project.extensions);
    return [`name:${stem}`, `packages:${folder}`, ...files.map((it) => `read:${directory}/${it}`)].map((it) =>
      this.to(it),
    );
  }

  /** What tells a compiler or a resolver how to treat the files in and below a folder. */
  #settingsIn(folder: string): string[] {
    return getOrMake(this.#settings, folder, () => {
      const names = namesIn(folder).filter((name) => SETTINGS.test(name));
      return names.map((name) => {
        const path = join(folder, name);
        this.settingsFiles.add(path);
        if (name === 'package.json') return this.#hash(attempt(() => without(readJsonObject(path), OF_NPM)));
        const extended = name.includes('sconfig') ? attempt(() => parseTsconfig(path)) : undefined;
        return this.#hash([name, this.to(`read:${path}`), extended]);
      });
    });
  }

  #variables(): string[] {
    const { env } = this.project;
    return Object.keys(env)
      .filter((name) => env[name] !== undefined && !this.isIgnored(name))
      .sort();
  }

  /** A flag may name a file that Node runs first. */
  #ofFlags(): unknown {
    const flags = [...process.execArgv, ...this.project.execArgv, this.project.env.NODE_OPTIONS ?? ''];
    const words = flags.flatMap((flag) => flag.split(/[\s="]+/));
    return words.map((word) => [word, statsOf(word)?.isFile() && textOf(word)]);
  }

  #ofNode(): unknown {
    const variables = this.#variables().filter((name) => OF_NODE.test(name));
    const values = variables.map((name) => [name, this.project.env[name]]);
    // A runner turns colours on for the workers of a terminal.
    return [values, new Intl.DateTimeFormat().resolvedOptions(), Boolean(process.stdout.isTTY)];
  }

  /** A config may hand a variable or the text of a file to a plugin, which does not show it. */
  #ofConfig(path: string): unknown {
    const text = textOf(path);
    const words = new Set(text.match(/\w+/g));
    const variables = this.#variables().filter((name) => words.has(name));
    const read = [...text.matchAll(READS_FILE)].map(([, name]) => textOf(join(dirname(path), name!)));
    return [text, variables.map((name) => [name, this.project.env[name]]), read];
  }

  /** The runner, and the plugins that a config imports. */
  #ofTools(): string[] {
    const { tools, files } = this.project;
    const imported = files.flatMap((path) => {
      const strings = textOf(path).match(/(?<=['"])[@\w][\w./-]*(?=['"])/g) ?? [];
      // nestbox's peers are no tools: they are loaded by the spec files.
      const others = strings.filter((it) => !/^nestbox(\/|$)/.test(it));
      return others.flatMap((it) => packageNamed(it, dirname(path)) ?? []);
    });
    return versionsFrom([...tools, ...imported]);
  }

  /** An import in a package looks in that package's own node_modules, and then in each one above it. */
  #packagesAbove(path: string): string[] {
    const folders = upwardsFrom(path).map((it) => join(it, 'node_modules'));
    return folders.flatMap((folder) =>
      getOrMake(this.#listings, folder, () => {
        const packages = packagesIn(folder);
        return packages.length > 0 ? [this.#hash(packages)] : [];
      }),
    );
  }

  /** `prepare` runs in the package of the config that gives it, which is the root's or the project's. */
  #ofDatabases(): unknown {
    const { isolations, directory } = this.project;
    const folders = [...new Set([this.job.root, packageAround(directory)?.directory ?? directory])];
    return isolations.flatMap((isolation) =>
      folders.map((folder) => [
        isolation,
        this.to(`read:${join(folder, isolation.envFile ?? '.env')}`),
        Object.values(isolation.databases ?? {}).map(
          ({ inputs }) => inputs && attempt(() => hashInputs(inputs, folder)),
        ),
      ]),
    );
  }

  #allFiles(): string[] {
    this.#files ??= entriesOf(this.job.root, (name) => !/^(\.|node_modules$)/.test(name)).filter(
      (it) => !it.endsWith('/'),
    );
    return this.#files;
  }

  #filesByStem(): Map<string, string[]> {
    if (this.#byStem) return this.#byStem;
    this.#byStem = new Map();
    for (const path of this.#allFiles())
      getOrMake(this.#byStem, stemOf(path, this.project.extensions), () => []).push(path);
    return this.#byStem;
  }
}
