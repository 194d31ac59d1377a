// Says why a recorded spec file has to run, if it has to.
import { setImmediate } from 'node:timers/promises';
import { getOrMake } from '../../../host/get-or-make';
import { ABOUT_PATHS } from '../disk';
import { EVERY_NAME, toAbsolute } from '../job';
import { hashOfUsed } from '../outline';
import type { Answers } from './answers';
import { type Batch, type Fact, type Passed, type RecordedModule, sourceOf } from './record';

const SUBJECTS: Record<string, (subject: string) => string> = {
  config: () => 'the config',
  machine: () => 'Node, a variable that Node reads, or the terminal',
  tools: () => 'the release of the runner, or of a plugin,',
  package: (folder) => `${folder.replace('./', '')}, or the list of installed packages,`,
  layout: () => 'the list of links, or of files in __mocks__,',
  databases: () => 'the option `databases`, or one of its `inputs`,',
  name: (stem) => `the list of files named ${stem}`,
  settings: (folder) => `a package.json, a compiler's config or the list of installed packages for ${folder}`,
  env: (name) => (name === EVERY_NAME ? 'the list of variables' : `the variable ${name}`),
};

function changeOf(question: string): string {
  const [, topic = '', subject = ''] = /^(\w+):(.*)/.exec(question)!;
  return `${SUBJECTS[topic]?.(subject) ?? subject.replace(/^\.\/(?=.)/, '')} has changed`;
}

const isAboutPath = (question: string): boolean => question.slice(0, question.indexOf(':')) in ABOUT_PATHS;

/** Checks the records of one batch. What many of them share is checked once. */
export class Check {
  readonly #facts = new Map<number, boolean>();
  readonly #sources = new Map<number, boolean>();
  readonly #code = new Map<number, string | undefined>();

  constructor(
    readonly batch: Batch,
    private readonly answers: Answers,
  ) {}

  /** If this finds nothing, {@link reasonInOtherModules} still may. */
  async reasonToRun(record: Passed): Promise<string | undefined> {
    const { batch, answers } = this;
    const changed = record.facts.find((it) => !getOrMake(this.#facts, it, () => this.#holds(batch.facts[it]!)));
    if (changed !== undefined) return changeOf(batch.facts[changed]![0]);

    const isEdited = (index: number): boolean =>
      getOrMake(
        this.#sources,
        index,
        () => answers.to(sourceOf(batch.modules[index]!)) !== batch.modules[index]!.source,
      );
    const edited = record.modules.filter(isEdited);
    if (record.goesByFiles && edited.length > 0) return changeOf(sourceOf(batch.modules[edited[0]!]!));
    return this.#changeInAny(edited);
  }

  /** The code of a module that was not edited may have changed too, or may no longer compile. */
  reasonInOtherModules(record: Passed): Promise<string | undefined> {
    const { batch, answers } = this;
    // Istanbul's report needs the maps that it makes as it compiles. V8's offsets move with the length of a path.
    const { coverage, root } = answers.job;
    const trustsSources = !answers.project.compilesAll && (!coverage || (coverage === 'v8' && batch.root === root));
    const unsure = record.modules.filter((it) => !(trustsSources && batch.modules[it]!.isCompiledAlone));
    return this.#changeInAny(unsure);
  }

  async #changeInAny(modules: readonly number[]): Promise<string | undefined> {
    for (const index of modules) {
      if (!this.#code.has(index)) this.#code.set(index, await this.#changeInCode(this.batch.modules[index]!));
      if (this.#code.get(index)) return this.#code.get(index);
    }
    return undefined;
  }

  /** For records that have held: tells of each whether one of its files is another in `later`. */
  changesIn(later: Answers): (record: Passed) => string | undefined {
    const { batch, answers } = this;
    const mayChange = (question: string): boolean => isAboutPath(question) || /^(package|name):/.test(question);
    const changesTo = (indexes: Iterable<number>, questionOf: (index: number) => string): number[] =>
      [...indexes].filter((index) => {
        const question = questionOf(index);
        return mayChange(question) && answers.to(question) !== later.to(question);
      });
    const facts = changesTo(this.#facts.keys(), (index) => batch.facts[index]![0]);
    const modules = changesTo(this.#sources.keys(), (index) => sourceOf(batch.modules[index]!));
    return (record) => {
      const [question] = [
        ...facts.filter((it) => record.facts.includes(it)).map((it) => batch.facts[it]![0]),
        ...modules.filter((it) => record.modules.includes(it)).map((it) => sourceOf(batch.modules[it]!)),
      ];
      return question && changeOf(question);
    };
  }

  /** In another checkout, a path outside the root may be meant from the new root, or be the same absolute path. */
  #holds([question, answer]: Fact): boolean {
    const { batch, answers } = this;
    if (answers.to(question) !== answer) return false;
    const [, topic, outside] = /^(\w+):(\.\/\.\.(?:\/.*)?)$/.exec(question) ?? [];
    if (!outside || batch.root === answers.job.root || !isAboutPath(question)) return true;
    return answers.to(`${topic}:${toAbsolute(batch.root, outside)}`) === answer;
  }

  async #changeInCode({ id, how, ran, code, isWhole }: RecordedModule): Promise<string | undefined> {
    // A worker may be waiting for this process.
    await setImmediate();
    const outline = await this.answers.outline(toAbsolute(this.answers.job.root, id), how, isWhole);
    if (!outline) return `${id.replace('./', '')} cannot be compiled`;
    return hashOfUsed(outline, ran) === code ? undefined : changeOf(`read:${id}`);
  }
}
