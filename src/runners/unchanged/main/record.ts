// Makes the record of a spec file that has passed, from its trace.
import { readFileSync } from 'node:fs';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { attempt } from '../../../host/attempt';
import { getOrMake } from '../../../host/get-or-make';
import { dependencyOf } from '../../../host/packages';
import { statsOf } from '../disk';
import { type Inputs, type Trace, type UsedModule, isInstalled, toRelative } from '../job';
import { pack } from '../store';
import { type Answers, SHARED, stemOf } from './answers';
import { packageNamed } from './installed';
import type { Report } from './project';

export interface RecordedModule extends UsedModule {
  readonly source: string;
  /** Whether the same source is sure to give the same code. */
  readonly isCompiledAlone: boolean;
}

export interface Passed {
  readonly time: number;
  readonly root: string;
  readonly inputs: Inputs;
  readonly modules: readonly RecordedModule[];
  /** Whether any change to the source of a module counts. */
  readonly goesByFiles: boolean;
  readonly result: string;
  readonly coverage?: string;
}

export type SpecRecord = Passed | { readonly obstacle: string };

/** An edit anywhere in a file moves the lines that a stack trace shows. */
const LOOKS_AT_STACKS = /\bstack\b|StackTrace|callsite/i;
/** A shorter value is more likely to be a word than a secret. */
const SHORTEST_SECRET = 8;

export const fileOf = (id: string): string => id.replace(/\?.*/, '');

/** Makes the records of one project. What it asks is as it is after the spec files have run. */
export class Recording {
  readonly #changedAt = new Map<string, number>();
  readonly #alone = new Map<string, boolean>();

  constructor(
    private readonly answers: Answers,
    /** The state before the spec files ran. */
    private readonly before: Answers,
    private readonly start: number,
  ) {}

  recordOf(specFile: string, trace: Trace | undefined, { result, coverage, snapshotFile }: Report): SpecRecord {
    if (!trace) return { obstacle: 'its worker left no trace' };
    if (trace.obstacle) return { obstacle: trace.obstacle };
    const { answers, before } = this;
    const { root } = answers.job;
    const answered = (by: Answers, questions: string[]): Inputs =>
      Object.fromEntries(questions.map((it) => [it, by.to(it)]));
    const files = snapshotFile ? [specFile, snapshotFile] : [specFile];
    const variables = trace.variables.filter((name) => !before.isIgnored(name));
    const inputs = {
      ...answered(before, [...SHARED, ...this.#aboutImports(trace), ...variables.map((name) => `env:${name}`)]),
      ...answered(answers, [...files.map((it) => `read:${toRelative(root, it)}`), ...this.#aboutPackages(trace)]),
    };
    for (const [question, answer] of Object.entries(trace.inputs))
      inputs[question.replace(/(?<=^\w+:).*/s, (path) => toRelative(root, path))] = answer;
    const obstacle = this.#obstacleTo(files, trace) ?? this.#secretIn(result + Object.keys(trace.inputs).join(), trace);
    if (obstacle) return { obstacle };
    return {
      time: this.start,
      root,
      inputs,
      modules: trace.modules.map((module) => ({
        ...module,
        id: toRelative(root, module.id),
        source: answers.to(`read:${toRelative(root, fileOf(module.id))}`),
        isCompiledAlone: this.#isCompiledAlone(module.id),
      })),
      goesByFiles: answers.job.coverage !== undefined || LOOKS_AT_STACKS.test(readFileSync(specFile, 'utf8')),
      result,
      coverage: coverage && pack(coverage),
    };
  }

  #obstacleTo(files: readonly string[], trace: Trace): string | undefined {
    const { project, job } = this.answers;
    const sources = trace.modules.map(({ id }) => fileOf(id));
    if (!sources.some((it) => relative(it, files[0]!) === '')) return 'nestbox did not see it load';
    const used = [...files, ...sources, ...trace.installed, ...this.#settingsFiles()];
    const edited = used.find((path) => this.#timeOf(path) >= this.start);
    if (edited) return `${relative(job.root, edited)} changed while it ran`;

    const entries = project.isolations.flatMap(({ databases = {} }) => Object.entries(databases));
    const [label] = entries.find(([label, { inputs }]) => !inputs && trace.copies.includes(label)) ?? [];
    return label && `it used the database ${label}, which has no \`inputs\``;
  }

  #secretIn(text: string, trace: Trace): string | undefined {
    const { project, job } = this.answers;
    const withoutPaths = text.replaceAll(job.root, '');
    const shown = trace.variables.find((name) => {
      const value = name === 'NODE_ENV' ? '' : (project.env[name] ?? '');
      return (
        value.length >= SHORTEST_SECRET &&
        !isAbsolute(value) &&
        withoutPaths.includes(JSON.stringify(value).slice(1, -1))
      );
    });
    return shown && `its record would have held the value of ${shown}`;
  }

  #settingsFiles(): string[] {
    return [...this.before.settingsFiles, ...this.before.project.files];
  }

  #timeOf(path: string): number {
    return getOrMake(this.#changedAt, path, () => statsOf(path)?.ctimeMs ?? 0);
  }

  /** In watch mode, the runner may not yet have seen an edit that was made since it started. */
  #isCompiledAlone(id: string): boolean {
    return getOrMake(this.#alone, id, () => {
      const source = attempt(() => readFileSync(id, 'utf8'));
      const isSettled =
        source !== undefined &&
        [id, ...this.#settingsFiles()].every((path) => this.#timeOf(path) < performance.timeOrigin);
      return isSettled && this.answers.project.isCompiledAlone(id, source);
    });
  }

  /** An import may come to mean another file if one of the same name is added or removed, or if a setting changes. */
  #aboutImports({ modules, requests, installed }: Trace): string[] {
    const { job, project } = this.answers;
    const sources = modules.map(({ id }) => fileOf(id));
    const own = [...sources, ...requests.map(fileOf)].filter((path) => !isInstalled(job.root, path));
    const packages = new Set(installed.flatMap((path) => dependencyOf(path)?.name ?? []));
    const stems = new Set([...own, ...packages].map((name) => stemOf(name, project.extensions)));
    const folderOf = (path: string): string => toRelative(job.root, dirname(path));
    // Names are not collected outside the root, nor in a folder whose own name begins with a dot.
    const apart = own.filter((path) => isAbsolute(path) && toRelative(job.root, path).includes('/.'));
    const listed = apart.flatMap((path) => (/[\\/]index\.\w+$/.test(path) ? [path, dirname(path)] : path));
    return [
      `names:${[...stems].sort().join('\n')}`,
      ...new Set(own.filter(isAbsolute).map((path) => `settings:${folderOf(path)}`)),
      ...new Set(listed.flatMap((path) => ['', '/__mocks__'].map((below) => `read:${folderOf(path)}${below}`))),
    ];
  }

  /** One question for each package, since most spec files load the same files of it. */
  #aboutPackages({ installed, requests }: Trace): string[] {
    const { job, project } = this.answers;
    // A package that is mocked still has to be found.
    const named = requests.map((it) =>
      isAbsolute(it) ? dependencyOf(it)?.directory : packageNamed(it, project.directory),
    );
    const manifests = named.flatMap((folder) => (folder ? join(folder, 'package.json') : []));
    const packages = new Map<string, Set<string>>();
    for (const path of [...installed, ...manifests]) {
      const folder = dependencyOf(path)?.directory ?? dirname(path);
      getOrMake(packages, folder, () => new Set(['package.json'])).add(path.slice(folder.length + 1));
    }
    return Array.from(
      packages,
      ([folder, files]) => `package:${[toRelative(job.root, folder), ...[...files].sort()].join('\n')}`,
    );
  }
}
