// Making ts-jest's program takes seconds and most of the heap, and is wasted when Jest's cache has every file. But it
// must never be made during a test, whose time limit it would use up. So it is left out only for a spec file that has
// run since the project's sources last changed: what that file loads, even late, was compiled then.
import { hash } from 'node:crypto';
import type { ProjectConfig } from '../adapter/core';
import { type DeferredProgram, deferPrograms } from '../adapter/ts-jest';
import { DiskCache } from './disk-cache';
import { modifiedAt } from './worker-cache';

const stamps = new WeakMap<readonly string[], string>();

/** @param run All that decides which files are loaded: the spec file, the filter for its tests, and coverage. */
export function skipUnneededProgram(config: ProjectConfig, run: readonly unknown[], isWatching: boolean): void {
  const cache = new DiskCache<string>(config, 'runs');
  const key = JSON.stringify([config.id, run]);
  deferPrograms(config, (program: DeferredProgram) => {
    const { files } = program;
    if (!stamps.has(files)) stamps.set(files, hash('sha1', files.map((file) => file + modifiedAt(file)).join()));
    if (!isWatching && cache.get(key) === stamps.get(files)) return;
    program.make();
    cache.set(key, stamps.get(files)!);
  });
}
