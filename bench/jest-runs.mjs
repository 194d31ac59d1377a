// Times whole Jest runs of 30 spec files with 8 tests each. The suites differ only in how they build the unit.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const FILES = 30;
const TESTS = 8;
const { jestTransformer } = createRequire(import.meta.url)('../test/compat/swc.cjs');

const SOURCE = `import 'reflect-metadata';
import { Injectable, Module } from '@nestjs/common';
@Injectable() export class Repository { find() { return 'real'; } }
@Injectable() export class Clock { now() { return 0; } }
@Injectable() export class Audit { constructor(readonly clock: Clock) {} }
@Injectable() export class Users {
  constructor(readonly repository: Repository, readonly audit: Audit) {}
  find() { return this.repository.find(); }
}
@Module({ providers: [Users, Repository, Audit, Clock] }) export class UsersModule {}`;

const withBuilder = (name) => [
  `import { Test } from '${name}';`,
  '(await Test.createTestingModule({ imports: [UsersModule] }).overrideProvider(Repository).useValue(fake).compile()).get(Users)',
];
const withTestBed = (name) => [
  `import { TestBed } from '${name}';`,
  '(await TestBed.solitary(Users).mock(Repository).impl(() => fake).compile()).unit',
];
const SUITES = {
  none: ['', 'new Users(fake, new Audit(new Clock()))'],
  nest: withBuilder('@nestjs/testing'),
  nestbox: withBuilder('nestbox'),
  suites: withTestBed('@suites/unit'),
  testBed: withTestBed('nestbox'),
};

function write(folder, [imports, unit]) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'users.ts'), SOURCE);
  const spec = `${imports}
import { Audit, Clock, Repository, Users, UsersModule } from './users';
for (let index = 0; index < ${TESTS}; index++) {
  it('finds ' + index, async () => {
    const fake = { find: () => index };
    expect((${unit}).find()).toBe(index);
  });
}`;
  for (let index = 0; index < FILES; index++) writeFileSync(join(folder, `${index}.spec.ts`), spec);
}

/** The seconds of each suite in each round. The suites take turns, after a round that fills Jest's cache. */
export function jestRuns(project, names, rounds) {
  const base = join(project, '.generated/bench');
  const seconds = Object.fromEntries(names.map((name) => [name, []]));
  try {
    for (const name of names) write(join(base, name), SUITES[name]);
    for (let round = 0; round <= rounds; round++) {
      for (const name of names) {
        const config = JSON.stringify({
          rootDir: project,
          roots: [join(base, name)],
          transform: { '\\.ts$': jestTransformer },
        });
        const start = performance.now();
        const run = spawnSync(process.execPath, ['node_modules/jest/bin/jest.js', '--runInBand', '--config', config], {
          cwd: project,
          encoding: 'utf8',
        });
        if (!run.stderr.includes(`${FILES * TESTS} passed, ${FILES * TESTS} total`)) throw new Error(run.stderr);
        if (round > 0) seconds[name].push((performance.now() - start) / 1000);
      }
    }
  } finally {
    rmSync(base, { recursive: true, force: true });
  }
  return seconds;
}
