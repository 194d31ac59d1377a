import { readFileSync } from 'node:fs';
import { Refusal } from '../../errors/refusal';
import { installedPackage } from '../../host/packages';
import { firstLines, shown } from '../printable';
import type { Run } from './run/read-run';

const IMPORTS_NEST_BUILDER =
  /\bTest\b[^;'"]*(from\s*|require\()['"]@nestjs\/testing['"]|require\(['"]@nestjs\/testing['"]\)\.Test\b/;
const OTHER_SUITE = 'compare another suite, as in `npx nestbox compare jest -c test/jest-e2e.json`.';

/** Whether the specs have moved to nestbox: none got Nest's builder on the plain side, or could have. */
export function hasAdoptedNestbox({ builders, files }: Run): boolean {
  const lacksNestTesting = files.some(({ failure }) => failure?.includes('@nestjs/testing'));
  return builders.plain.size === 0 && (builders.nestbox.size > 0 || lacksNestTesting);
}

/** Whether a spec file failed because Jest would not load an ES module. */
export function isEsModuleFailure(failure = ''): boolean {
  return /Must use import to load ES Module|Jest encountered an unexpected token|SyntaxError: (Cannot use .?import|Unexpected token 'export')/.test(
    failure,
  );
}

/** Whether that is why no test ran on Nest's builder. */
export function needsEsModules({ files, builders }: Run): boolean {
  return (
    files.some(({ failure }) => isEsModuleFailure(failure)) &&
    !files.some((it) => it.tests.length > 0 && builders.plain.has(it.path))
  );
}

export function refuseOnlyWithNestbox(plain: Run, nestbox: Run): never {
  const failed = plain.files.filter(({ failure }) => isEsModuleFailure(failure));
  const ours = nestbox.files.filter(({ path }) => failed.some((it) => it.path === path));
  const count = (outcome: string): number =>
    ours.flatMap(({ tests }) => tests).filter((it) => it.outcome === outcome).length;
  const loaded = ours.filter(({ tests }) => tests.length > 0).length;
  // What `beforeAll` throws fails the tests. The file's own failure is then only that of a hook which ran after it.
  const failure = ours.flatMap((file) => [...file.tests, file]).find((it) => it.failure)?.failure;
  const toRun = failure ? 'On nestbox, mend this failure first.' : 'To run the suite, the preset is enough.';
  throw new Refusal(
    `plain Jest cannot load ${failed.length} of the spec files, since they require an ES module, so no test ran on @nestjs/testing. ` +
      `With nestbox ${loaded} of them load: ${count('passed')} tests passed and ${count('failed')} failed.`,
    `to compare, use Jest 30.4 on Node 24.9 or later, with NODE_OPTIONS=--experimental-vm-modules. ${toRun}`,
    firstLines(failure ?? ''),
  );
}

/** Refuses unless tests ran, and some of them on Nest's own builder. */
export function checkPlainSide({ files, builders, output, runners }: Run): void {
  const crashed = files.filter((file) => file.crashed).map(({ path }) => path);
  if (crashed.length > 0) {
    const fix = 'see that they run to their end with NESTBOX_OFF=1, and compare again.';
    throw new Refusal('on the plain side, a worker crashed in these spec files.', fix, listFiles(crashed));
  }
  const replaced = [...builders.nestbox].filter(
    (path) => !builders.plain.has(path) && IMPORTS_NEST_BUILDER.test(readFileSync(path, 'utf8')),
  );
  if (replaced.length > 0) {
    throw new Refusal(
      'on the plain side, these spec files got nestbox for @nestjs/testing.',
      'take out the mock, mapping, alias or package that does this, and compare again. The preset and the plugin can stay.',
      listFiles(replaced),
    );
  }
  const tested = files.filter(({ tests }) => tests.some(({ outcome }) => outcome !== 'skipped'));
  if (tested.some(({ path }) => builders.plain.has(path))) return;

  const failure = files.find((file) => file.failure !== undefined)?.failure;
  // In a workspace the package may lie beside the specs only.
  const places = [process.cwd(), ...files.map(({ path }) => path)];
  if (!places.some((place) => installedPackage('@nestjs/testing', place)))
    throw new Refusal(
      '@nestjs/testing is not installed, so there is nothing to compare with.',
      'npm install --save-dev @nestjs/testing',
    );
  if (tested.length === 0 || failure !== undefined) {
    const cause = tested.length === 0 ? 'no test ran' : 'no test that uses @nestjs/testing ran';
    const fix = `see that the command runs such tests, or ${OTHER_SUITE}`;
    throw new Refusal(`${cause} on the plain side.`, fix, failure ? firstLines(failure) : output);
  }
  const instead = builders.nestbox.size > 0 ? ' They get nestbox on both sides.' : '';
  const hasVitest = runners.some(({ name }) => name === 'vitest');
  const fix = instead && hasVitest ? 'add --fast, to compare nestbox with and without reuse.' : OTHER_SUITE;
  throw new Refusal(`none of the tests that ran uses @nestjs/testing.${instead}`, fix);
}

/** Refuses if nestbox did not take the place of Nest's builder. */
export function checkNestboxSide({ builders, files }: Run, plain: Run): void {
  const fix = 'take out `alias: false`, or the mapping or path that leads to @nestjs/testing, and compare again.';
  if (builders.plain.size > 0) {
    const cause = "on the nestbox side, these spec files still got Nest's own builder.";
    throw new Refusal(cause, fix, listFiles([...builders.plain]));
  }
  // A file that fails before it has loaded nestbox is reported as a difference.
  const failsToLoad = files.some(({ path, failure }) => failure !== undefined && plain.builders.plain.has(path));
  if (builders.nestbox.size === 0 && !failsToLoad)
    throw new Refusal('on the nestbox side, no spec file loaded nestbox.', fix);
}

/** Refuses if the side that was to have `reuse` ran without it, like the other. */
export function checkReuseWasOn({ notes }: Run): void {
  const note = notes.find((it) => it.includes('reuse is off'));
  if (note)
    throw new Refusal(
      'the specs use nestbox, so only reuse can be compared, and it was off.',
      'mend what this note names, and compare again.',
      note,
    );
}

function listFiles(paths: readonly string[]): string {
  return paths.map(shown).sort().slice(0, 10).join('\n');
}
