// Making ts-jest's program takes seconds and most of the heap, and is wasted when Jest's cache has every file. But it
// must never be made during a test, whose time limit it would use up. So it is left out only for a spec file that has
// run since the project's sources last changed: what that file loads, even late, was compiled then.
import { hash } from 'node:crypto';
import type { Sandbox } from '../adapter/runtime-class';
import { type DeferredProgram, type StandIn, deferPrograms } from '../adapter/ts-jest';
import { DiskCache } from './disk-cache';
import { modifiedAt } from './worker-cache';

const stamps = new WeakMap<readonly string[], string>();

/** @param borrow Finds a process that compiles for this one, which then needs no program. */
export function skipUnneededProgram(sandbox: Sandbox, borrow: (program: DeferredProgram) => StandIn | undefined): void {
  const { config, isWatching } = sandbox;
  const cache = new DiskCache<string>(config, 'runs');
  // These decide which files are loaded.
  const key = JSON.stringify([config.id, sandbox.specFile, sandbox.testNamePattern, sandbox.coverage.collectCoverage]);
  deferPrograms(config, (program: DeferredProgram) => {
    program.standIn = borrow(program);
    if (program.standIn) return;
    const { files } = program;
    if (!stamps.has(files)) stamps.set(files, hash('sha1', files.map((file) => file + modifiedAt(file)).join()));
    if (!isWatching && cache.get(key) === stamps.get(files)) return;
    program.make();
    cache.set(key, stamps.get(files)!);
  });
}
