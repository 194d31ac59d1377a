// Which comparisons with the plain runner are made on which runner. The wider sweep is for `--full`.
import * as closing from './closing.mjs';
import { generatedSpecs } from './generated.mjs';
import * as lazy from './lazy.mjs';
import { mocksStayOut, resetsInEsm } from './mocks.mjs';
import { jestProjects, vitestProjects } from './reach.mjs';
import { registriesAreReset } from './registries.mjs';
import * as reuse from './reuse.mjs';
import { cacheKeepsNothing } from './runtime-cache.mjs';
import { programWaits } from './type-program.mjs';
import { modeForEachCode, warnsOnce } from './warnings.mjs';

const LATE_FAULTS = Object.keys(closing.LATE_FAULTS);

/**
 * @param projects Each is a function that gives an installed project: `newest` has Jest 30, Vitest 4 and Nest 11, and
 * `ecosystem` the libraries of test/compat, by Nest's major.
 */
export function parityChecks(check, isFull, { newest, jest29, vitest3, vitest40, ecosystem, node24 }) {
  const on = (label, project) => {
    const add = (name, run, ...args) => check(`parity, ${label}: ${name}`, async () => run(await project(), ...args));
    return { always: add, full: isFull ? add : () => {} };
  };
  const [jest, oldJest, vitest, oldVitest] = [
    on('Jest 30', newest),
    on('Jest 29', jest29),
    on('Vitest', newest),
    on('Vitest 3', vitest3),
  ];

  for (const [{ always, full }, runner] of [
    [jest, 'jest'],
    [oldJest, 'jest'],
    [vitest, 'vitest'],
    [oldVitest, 'vitest'],
  ]) {
    const onNewestJest = always === jest.always ? always : full;
    (always === oldVitest.always ? full : always)('closing hooks change nothing', closing.hooksChangeNothing, runner);
    onNewestJest('the runner exits, and a port is freed', closing.runnerExits, runner);
    onNewestJest('a warning is printed once for each place', warnsOnce, runner);
    full('each code has its mode', modeForEachCode, runner);
  }

  jest.always('closing hooks are not covered', closing.hooksAreNotCovered, 'jest', ['babel', 'v8']);
  oldJest.full('closing hooks are not covered', closing.hooksAreNotCovered, 'jest', ['babel', 'v8']);
  vitest.always('closing hooks are not covered by V8', closing.hooksAreNotCovered, 'vitest', ['v8']);
  vitest.full('closing hooks are not covered by Istanbul', closing.hooksAreNotCovered, 'vitest', ['istanbul']);
  jest.always("a spec's own late log still fails", closing.lateFaultsStay, 'jest', LATE_FAULTS.slice(0, 1));
  jest.full("a spec's other late faults still fail", closing.lateFaultsStay, 'jest', LATE_FAULTS.slice(1));
  oldJest.full("a spec's own late faults still fail", closing.lateFaultsStay, 'jest', LATE_FAULTS);
  vitest.full("a spec's own late error still passes", closing.lateFaultsStay, 'vitest', ['an error in a timer']);
  oldJest.full('an environment that keeps one context', closing.sharedContext);

  jest.always('generated specs', generatedSpecs, 'jest', 1, 6);
  oldJest.always('generated specs', generatedSpecs, 'jest', 5, 6);
  for (const add of [jest.always, oldJest.full]) {
    add('the cache keeps no mock and no condition', cacheKeepsNothing);
    add("a spec's mocks do not reach nestbox", mocksStayOut);
    add('every project gets nestbox', jestProjects);
  }
  jest.always("ts-jest's program waits for a file to compile", programWaits);
  on('Jest 30, Nest 12', ecosystem[12]).always('resetModules in ESM mode', resetsInEsm);
  for (const add of [vitest.always, oldVitest.full]) add('every project and helper gets nestbox', vitestProjects);
  vitest.always('generated specs, with reuse', generatedSpecs, 'vitest', 1, 4, { reuse: true });
  for (const seed of [2, 3, 4]) {
    for (const { full } of [jest, oldJest]) full(`generated specs, seed ${seed}`, generatedSpecs, 'jest', seed, 40);
    vitest.full(`generated specs, seed ${seed}`, generatedSpecs, 'vitest', seed, 20, { reuse: seed > 2 });
  }

  vitest.always('reuse undoes leaks, in a fork', reuse.leaksAreUndone, { pool: 'forks', workers: 1 });
  vitest.full('reuse undoes leaks, in two threads', reuse.leaksAreUndone, { pool: 'threads', workers: 2, seed: 1 });
  vitest.full('reuse undoes leaks, in two forks', reuse.leaksAreUndone, {
    pool: 'forks',
    workers: 2,
    seed: 2,
    plain: true,
  });
  vitest.full('reuse undoes leaks, in a thread', reuse.leaksAreUndone, { pool: 'threads', workers: 1, seed: 3 });
  vitest.full('reuse undoes leaks, on Node 24', async (project) =>
    reuse.leaksAreUndone(project, { pool: 'forks', workers: 1, node: await node24() }),
  );
  vitest.always('reuse retires a thread that it cannot clean', reuse.workersRetire, { pool: 'threads' });
  vitest.full('reuse retires a fork that it cannot clean', reuse.workersRetire, { pool: 'forks' });
  vitest.full('reuse keeps failures, and says how to turn it off', reuse.failuresStay);
  vitest.always('reuse in a project that does not extend the root', reuse.reachesProjectsAndCompare, false);
  vitest.full('reuse in every run of compare --fast', reuse.reachesProjectsAndCompare, true);
  vitest.full('reuse in watch mode', reuse.watchMode);
  vitest.full('reuse keeps the heap level', reuse.heapStaysLevel, 100);
  vitest.full(
    'reuse says that it is off',
    reuse.saysWhenOff,
    { pool: 'vmThreads' },
    'it needs the pool forks or threads, not vmThreads',
  );
  oldVitest.full('reuse says that it is off', reuse.saysWhenOff, {}, 'it needs Vitest 4');
  on('Vitest 4.0', vitest40).full('reuse says that it is off', reuse.saysWhenOff, {}, 'it needs Vitest 4.1');
  on('Vitest, Nest 12', ecosystem[12]).always('reuse resets the registries of libraries', registriesAreReset);
  on('Vitest, Nest 11', ecosystem[11]).full('reuse resets the registries of libraries', registriesAreReset, {
    pool: 'threads',
    plain: true,
  });

  for (const compiler of lazy.COMPILER_NAMES) {
    (compiler === 'SWC' ? jest.always : jest.full)(`lazy, ${compiler}`, lazy.sameAsPlain, compiler, 1, 3);
    jest.full(`lazy, ${compiler}, more graphs`, lazy.sameAsPlain, compiler, 2, 40);
  }
  for (const add of [jest.always, oldJest.full]) add('lazy tells of a failure and of a wrong glob', lazy.saysWhatToDo);
  oldJest.full('lazy, SWC', lazy.sameAsPlain, 'SWC', 3, 20);
  jest.full('lazy as a preset, with two workers and with coverage', lazy.presetAndCoverage);
  jest.full('lazy in watch mode', lazy.watchMode);
}
