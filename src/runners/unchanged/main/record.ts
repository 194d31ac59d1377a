// Makes the records of the spec files that have passed, from their traces.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { getOrMake } from '../../../host/get-or-make';
import { dependencyOf } from '../../../host/packages';
import { statsOf } from '../disk';
import { type Trace, type UsedModule, isInstalled, toRelative } from '../job';
import { pack } from '../store';
import { type Answers, SHARED, stemOf } from './answers';
import { packageNamed } from './installed';
import type { Report } from './project';

/** A question, such as `read:./menu.txt`, and the hash of its answer. */
export type Fact = readonly [question: string, answer: string];

export interface RecordedModule extends UsedModule {
  readonly source: string;
  /** Whether the same source is sure to give the same code. */
  readonly isCompiledAlone: boolean;
}

/** All that the spec files of one run and project have used. Most of it is common to many, so it is stored once. */
export interface Batch {
  readonly name: string;
  readonly time: number;
  readonly root: string;
  readonly facts: Fact[];
  readonly modules: RecordedModule[];
}

export interface Passed {
  readonly batch: string;
  /** These two are indexes into the batch's lists. */
  readonly facts: readonly number[];
  readonly modules: readonly number[];
  /** Whether any change to the source of a module counts. */
  readonly goesByFiles: boolean;
  readonly result: string;
  /** Packed, since a run holds that of every spec file at once. */
  readonly coverage?: string;
}

export type SpecRecord = Passed | { readonly obstacle: string };

/** An edit anywhere in a file moves the lines that a stack trace shows. */
const LOOKS_AT_STACKS = /\bstack\b|StackTrace|callsite/i;
/** A shorter value is more likely to be a word than a secret. */
const SHORTEST_SECRET = 8;

const fileOf = (id: string): string => id.replace(/\?.*/, '');
export const sourceOf = ({ id }: UsedModule): string => `read:${fileOf(id)}`;

/** @returns The item's index. */
function append<T>(list: T[], item: NoInfer<T>): number {
  list.push(item);
  return list.length - 1;
}

/** Makes the records of one project. An answer counts only if its file has not changed since the run began. */
export class Recording {
  readonly batch: Batch;
  readonly #facts = new Map<string, number>();
  readonly #modules = new Map<string, number>();
  readonly #imports = new Map<string, number[]>();
  readonly #packages = new Map<string, number>();
  readonly #changedAt = new Map<string, number>();

  /** @param installed The files of each package that any spec file of the run has used. */
  constructor(
    private readonly answers: Answers,
    private readonly installed: ReadonlyMap<string, ReadonlySet<string>>,
  ) {
    this.batch = { name: `batch-${randomUUID()}`, time: answers.time, root: answers.job.root, facts: [], modules: [] };
  }

  /** Throws if something that the spec file used has changed while it ran. */
  recordOf(specFile: string, trace: Trace | undefined, { result, coverage, snapshotFile }: Report): SpecRecord {
    if (!trace) return { obstacle: 'its worker left no trace' };
    const obstacle = trace.obstacle ?? this.#obstacleTo(specFile, trace) ?? this.#secretIn(result, trace);
    if (obstacle) return { obstacle };
    const { answers } = this;
    const { root } = answers.job;
    const files = snapshotFile ? [specFile, snapshotFile] : [specFile];
    const variables = trace.variables.filter((name) => !answers.isIgnored(name));
    const names = [...trace.modules.map(({ id }) => id), ...trace.requests];
    const facts = new Set([
      ...[...SHARED, ...variables.map((name) => `env:${name}`)].map((it) => this.#ask(it)),
      ...names.flatMap((name) => getOrMake(this.#imports, name, () => this.#aboutImport(fileOf(name)))),
      ...files.map((it) => this.#ask(`read:${toRelative(root, it)}`)),
      ...trace.packages.map((folder) => this.#aboutPackage(folder)),
    ]);
    for (const [question, answer] of Object.entries(trace.inputs)) {
      const fromRoot = question.replace(/(?<=^\w+:).*/s, (path) => toRelative(root, path));
      facts.add(this.#add(fromRoot, answer));
    }
    this.#refuseChanged([...files, ...this.#settingsFiles()]);
    return {
      batch: this.batch.name,
      facts: [...facts],
      modules: trace.modules.map((it) => this.#addModule(it)),
      goesByFiles: answers.job.coverage !== undefined || LOOKS_AT_STACKS.test(readFileSync(specFile, 'utf8')),
      result,
      coverage: coverage && pack(coverage).toString('base64'),
    };
  }

  #add(question: string, answer: string): number {
    return getOrMake(this.#facts, `${answer} ${question}`, () => append(this.batch.facts, [question, answer]));
  }

  #ask(question: string): number {
    return this.#add(question, this.answers.to(question));
  }

  #addModule(used: UsedModule): number {
    return getOrMake(this.#modules, [used.id, used.how, used.isWhole, used.code, used.ran].join(), () => {
      this.#refuseChanged([fileOf(used.id)]);
      const module = { ...used, id: toRelative(this.batch.root, used.id) };
      const source = this.answers.to(sourceOf(module));
      return append(this.batch.modules, { ...module, source, isCompiledAlone: this.#isCompiledAlone(used.id) });
    });
  }

  #obstacleTo(specFile: string, { modules, copies }: Trace): string | undefined {
    if (!modules.some(({ id, isWhole }) => isWhole && relative(fileOf(id), specFile) === ''))
      return 'nestbox did not see it load';
    const entries = this.answers.project.isolations.flatMap(({ databases = {} }) => Object.entries(databases));
    const [label] = entries.find(([label, { inputs }]) => !inputs && copies.includes(label)) ?? [];
    return label && `it used the database ${label}, which has no \`inputs\``;
  }

  #secretIn(result: string, { inputs, modules, variables }: Trace): string | undefined {
    const { project, job } = this.answers;
    const withoutPaths = (result + Object.keys(inputs).join()).replaceAll(job.root, '');
    const isShown = (value: string): boolean =>
      value.length >= SHORTEST_SECRET && withoutPaths.includes(JSON.stringify(value).slice(1, -1));
    // Nx and npm set variables to the name of the project, which is often that of its folder.
    const isPath = (value: string): boolean => isAbsolute(value) || modules.some(({ id }) => id.includes(value));
    const shown = variables.find((name) => {
      const value = name === 'NODE_ENV' ? '' : (project.env[name] ?? '');
      return isShown(value) && !isPath(value);
    });
    return shown && `its record would have held the value of ${shown}`;
  }

  #refuseChanged(paths: readonly string[]): void {
    const edited = paths.find((path) => this.#timeOf(path) >= this.batch.time);
    if (edited) throw new Error(`${relative(this.batch.root, edited)} changed while it ran`);
  }

  #settingsFiles(): string[] {
    return [...this.answers.settingsFiles, ...this.answers.project.files];
  }

  #timeOf(path: string): number {
    return getOrMake(this.#changedAt, path, () => statsOf(path)?.ctimeMs ?? 0);
  }

  /** In watch mode, the runner may not yet have seen an edit that was made since it started. */
  #isCompiledAlone(id: string): boolean {
    const isSettled = [id, ...this.#settingsFiles()].every((path) => this.#timeOf(path) < performance.timeOrigin);
    return isSettled && this.answers.project.isCompiledAlone(id);
  }

  /** An import may come to mean another file if one of the same name is added or removed, or if a setting changes. */
  #aboutImport(name: string): number[] {
    const { job, project } = this.answers;
    // A package that is mocked still has to be found.
    const folder = isAbsolute(name) ? dependencyOf(name)?.directory : packageNamed(name, project.directory);
    const ofPackage = folder ? [this.#aboutPackage(folder)] : [];
    if (isInstalled(job.root, name)) return ofPackage;

    const folderOf = (path: string): string => toRelative(job.root, dirname(path));
    const questions = [`name:${stemOf(name, project.extensions)}`];
    if (isAbsolute(name)) questions.push(`settings:${folderOf(name)}`);
    // Names are not collected outside the root, nor in a folder whose own name begins with a dot.
    if (isAbsolute(name) && toRelative(job.root, name).includes('/.')) {
      const listed = /[\\/]index\.\w+$/.test(name) ? [name, dirname(name)] : [name];
      for (const it of listed) questions.push(`read:${folderOf(it)}`, `read:${folderOf(it)}/__mocks__`);
    }
    return [...ofPackage, ...questions.map((it) => this.#ask(it))];
  }

  #aboutPackage(folder: string): number {
    return getOrMake(this.#packages, folder, () => {
      const files = [...new Set([join(folder, 'package.json'), ...(this.installed.get(folder) ?? [])])].sort();
      this.#refuseChanged(files);
      const names = files.map((path) => path.slice(folder.length + 1));
      return this.#ask(`package:${[toRelative(this.batch.root, folder), ...names].join('\n')}`);
    });
  }
}
