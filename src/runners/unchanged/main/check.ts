// Says why a recorded spec file has to run, if it has to.
import { ABOUT_PATHS } from '../disk';
import { EVERY_NAME, toAbsolute } from '../job';
import { hashOfUsed } from '../outline';
import type { Answers } from './answers';
import { type Passed, type RecordedModule, fileOf } from './record';

const SUBJECTS: Record<string, (subject: string) => string> = {
  config: () => 'the config',
  machine: () => 'Node, a variable that Node reads, or the terminal',
  tools: () => 'the release of the runner, or of a plugin,',
  package: (folder) => `${folder.replace('./', '')}, or the list of installed packages,`,
  layout: () => 'the list of links, or of files in __mocks__,',
  databases: () => 'the option `databases`, or one of its `inputs`,',
  names: () => 'the list of files that its imports could mean',
  settings: (folder) => `a package.json, a compiler's config or the list of installed packages for ${folder}`,
  env: (name) => (name === EVERY_NAME ? 'the list of variables' : `the variable ${name}`),
};

function changeOf(question: string): string {
  const [, topic = '', subject = ''] = /^(\w+):(.*)/.exec(question)!;
  return `${SUBJECTS[topic]?.(subject) ?? subject.replace(/^\.\/(?=.)/, '')} has changed`;
}

const isAboutPath = (question: string): boolean => question.slice(0, question.indexOf(':')) in ABOUT_PATHS;

export async function reasonToRun(record: Passed, answers: Answers): Promise<string | undefined> {
  const changed = Object.keys(record.inputs).find((question) => !isAsRecorded(record, question, answers));
  if (changed) return changeOf(changed);

  const isEdited = ({ id, source }: RecordedModule): boolean => answers.to(`read:${fileOf(id)}`) !== source;
  const edited = record.modules.filter(isEdited);
  if (record.goesByFiles && edited[0]) return changeOf(`read:${edited[0].id}`);
  // Istanbul's report needs the maps that it makes as it compiles. V8's offsets move with the length of a path.
  const { coverage, root } = answers.job;
  const trustsSources = !answers.project.compilesAll && (!coverage || (coverage === 'v8' && record.root === root));
  const unsure = record.modules.filter((it) => !(it.isCompiledAlone && trustsSources) && !isEdited(it));
  for (const { id, how, ran, code, isWhole } of [...edited, ...unsure]) {
    const outline = await answers.outline(toAbsolute(root, id), how, isWhole);
    if (!outline) return `${id.replace('./', '')} cannot be compiled`;
    if (hashOfUsed(outline, ran) !== code) return changeOf(`read:${id}`);
  }
  return undefined;
}

/** In another checkout, a path outside the root may be meant from the new root, or be the same absolute path. */
function isAsRecorded({ inputs, root }: Passed, question: string, answers: Answers): boolean {
  if (answers.to(question) !== inputs[question]) return false;
  const [, topic, outside] = /^(\w+):(\.\/\.\.(?:\/.*)?)$/.exec(question) ?? [];
  if (!outside || root === answers.job.root || !isAboutPath(question)) return true;
  return answers.to(`${topic}:${toAbsolute(root, outside)}`) === inputs[question];
}

/** For a record that held when the run began: whether the spec files that ran since have changed one of its files. */
export function changeSince(record: Passed, before: Answers, after: Answers): string | undefined {
  const sources = record.modules.map(({ id }) => `read:${fileOf(id)}`);
  const questions = [...Object.keys(record.inputs).filter(isAboutPath), ...sources];
  const changed = questions.find((question) => before.to(question) !== after.to(question));
  return changed && changeOf(changed);
}
