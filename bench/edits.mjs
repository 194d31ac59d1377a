// Times the run after an edit to one method: with `skipUnchanged`, and with the plain runner's own selection.
import { spawnSync } from 'node:child_process';
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

const OF_TESTS = /(\b|_)(spec|tests?|testing|mocks?)(\b|_)/;

/** Where the body of each method of a class begins. */
function bodiesIn(path, text) {
  const starts = [];
  const visit = (node) => {
    if (ts.isMethodDeclaration(node) && ts.isClassLike(node.parent) && node.body) starts.push(node.body.getStart() + 1);
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile(path, text, ts.ScriptTarget.Latest, true));
  return starts;
}

/** The methods in a folder, in an order that is random, and the same each time. */
function shuffledMethods(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((it) => it.endsWith('.ts') && !OF_TESTS.test(it));
  const methods = names.sort().flatMap((name) => {
    const path = join(folder, name);
    return bodiesIn(path, readFileSync(path, 'utf8')).map((_, index) => ({ path, index }));
  });
  let seed = 1;
  for (const method of methods) {
    seed = (seed * 48271) % 2147483647;
    method.place = seed;
  }
  return methods.sort((one, other) => one.place - other.place);
}

function time(command, cwd) {
  const start = performance.now();
  const env = { ...process.env, NO_COLOR: '1' };
  const { status, stdout, stderr } = spawnSync(command, {
    cwd,
    env,
    shell: true,
    encoding: 'utf8',
    maxBuffer: 2 ** 30,
  });
  if (status !== 0) throw new Error(`${command} has failed:\n${(stdout + stderr).slice(-4000)}`);
  return { seconds: (performance.now() - start) / 1000, output: stdout + stderr };
}

function runSkipping({ skipping, directory }) {
  const { seconds, output } = time(skipping, directory);
  const [, unchanged, all] = /(\d+) of (\d+) spec files unchanged/.exec(output) ?? [];
  if (!all) throw new Error(`${skipping} does not use skipUnchanged.`);
  return { seconds, files: all - unchanged };
}

function runSelection({ selecting, directory }, path) {
  const { seconds, output } = time(`${selecting} ${JSON.stringify(path)} --passWithNoTests`, directory);
  return { seconds, files: Number(/Test (?:Suites:|Files) .*?(\d+)(?: total|\))$/m.exec(output)?.[1] ?? 0) };
}

/**
 * Adds a statement to one method after another, and takes them all out at the end. A method is passed over if the
 * runner selects no spec file for it.
 * @param project Its `directory`, its folder of `sources`, and two shell commands: `skipping`, and `selecting`, to which
 * the edited file is added.
 * @param wanted How many edits to `any` method, and how many to one that is `called` by a spec.
 */
export function timeEdits(project, wanted) {
  runSkipping(project);
  const always = runSkipping(project).files;
  const originals = new Map();
  const edits = { any: [], called: [] };
  const lacks = (kind) => edits[kind].length < wanted[kind];
  try {
    for (const { path, index } of shuffledMethods(join(project.directory, project.sources))) {
      if (!lacks('any') && !lacks('called')) break;
      const text = readFileSync(path, 'utf8');
      if (!originals.has(path)) originals.set(path, text);
      const start = bodiesIn(path, text)[index];
      writeFileSync(path, `${text.slice(0, start)} globalThis.String(${Date.now()});${text.slice(start)}`);
      const ours = runSkipping(project);
      const kinds = [...(lacks('any') ? ['any'] : []), ...(ours.files > always ? ['called'] : [])];
      if (kinds.length === 0) continue;
      const theirs = runSelection(project, path);
      if (theirs.files > 0) for (const kind of kinds) edits[kind].push({ ours, theirs });
    }
  } finally {
    for (const [path, text] of originals) writeFileSync(path, text);
  }
  return edits;
}
