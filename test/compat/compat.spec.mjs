// Runs specs against the built package in the projects of this folder, each of which has its own dependencies.
// SPECS=<start of a file's name> runs only some of a folder's specs.
import { cpSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { startRedis } from '../harness/servers.mjs';
import { lab } from '../harness/labs.mjs';

const JEST = ['node_modules/jest/bin/jest.js', '--runInBand'];
const RUNNERS = {
  Jest: JEST,
  'Jest (ESM)': ['--experimental-vm-modules', '--disable-warning=ExperimentalWarning', ...JEST],
  Vitest: ['node_modules/vitest/vitest.mjs', 'run', '--maxWorkers=1'],
};

/** The folders are copied into the project, so that their imports resolve there. */
const ON_EVERY_NEST = ['../parity', 'alias', '../nest/config', '../nest/background', '../nest/main'];
const PROJECTS = [
  ['nest10', ['Jest'], [...ON_EVERY_NEST, '../doubles/members']],
  ['nest11', ['Jest'], ['ecosystem', 'libraries', '../nest/queues']],
  ['nest12', ['Vitest', 'Jest (ESM)'], [...ON_EVERY_NEST, 'ecosystem', '../nest/queues']],
];

const ENV = { NESTBOX_WARNINGS: 'silent' };

beforeAll(async () => {
  const redis = await startRedis();
  ENV.REDIS_URL = redis.url;
  return redis.stop;
});

describe.concurrent.each(PROJECTS)('%s', (name, runners, folders) => {
  const project = lab(`compat-${name}`);

  beforeAll(() => {
    rmSync(project.path('.generated'), { recursive: true, force: true });
    for (const folder of folders)
      cpSync(join(import.meta.dirname, folder), project.path('.generated', basename(folder)), { recursive: true });
  });

  it.each(runners.flatMap((runner) => folders.map((folder) => [basename(folder), runner])))(
    'passes the specs of %s on %s',
    (folder, runner) => project.node([...RUNNERS[runner], `.generated/${folder}/${process.env.SPECS ?? ''}`], ENV),
  );
});

it('TestBed passes the specs of Suites, Automock and Inversify', () => lab('compat-test-bed').node(JEST, ENV));

describe("stubs of Prisma's client and other libraries are well typed", () => {
  const project = lab('compat-types');
  beforeAll(() => project.node(['generate.mjs']), 120_000);

  it.each(['typescript5', 'typescript', 'typescript7'])('for %s', (name) =>
    project.node([`node_modules/${name}/bin/tsc`]),
  );
});
