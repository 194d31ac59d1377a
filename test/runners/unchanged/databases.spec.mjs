import { readFileSync } from 'node:fs';
import { ADDS_A_TEAM, POOL, during, project, teams } from '../../databases/support.mjs';
import { startPostgres } from '../../harness/servers.mjs';
import { JEST_30, VITEST_4 } from '../../harness/targets.mjs';

const server = during(startPostgres);

it.each([JEST_30, VITEST_4])(
  '$name skips a file that uses a copy only while its `inputs` are the same',
  async (target) => {
    const { DATABASE_URL } = teams(server.url);
    const suite = project(target, {}, { adds: `${POOL} it('adds', ${ADDS_A_TEAM});` });
    const notesWith = async (entry) => {
      suite.configure({}, { databases: { DATABASE_URL: entry }, skipUnchanged: true });
      await suite.pass();
      return (await suite.pass({ env: { NESTBOX_DEBUG: '1' } })).notes;
    };
    expect(await notesWith(DATABASE_URL)).toContainEqual(
      expect.stringContaining('DATABASE_URL, which has no `inputs`'),
    );
    expect(await notesWith({ ...DATABASE_URL, inputs: ['teams.sql'] })).toEqual([
      'nestbox: 1 of 1 spec files unchanged.',
    ]);

    suite.write({
      'teams.sql': `${readFileSync(suite.here.path('teams.sql'), 'utf8')}; insert into teams (name) values ('more');`,
    });
    expect((await suite.run()).tests).toEqual([expect.stringMatching(/^failed adds/)]);
  },
);

it('runs a file whose dependency a `prepare` has generated anew, after the check', async () => {
  const { DATABASE_URL } = teams(server.url);
  const uses = "it('uses the client', () => expect(require('client')).toBe(1));";
  const suite = project(JEST_30, {}, { adds: `${POOL} it('adds', ${ADDS_A_TEAM});`, uses });
  const prepare = `${DATABASE_URL.prepare} && cp -u schema node_modules/client/index.js`;
  const client = 'module.exports = 1;';
  suite.write({ schema: client, 'node_modules/client/index.js': client, 'node_modules/client/package.json': '{}' });
  suite.configure({}, { databases: { DATABASE_URL: { ...DATABASE_URL, prepare } }, skipUnchanged: true });
  await suite.pass();
  expect((await suite.pass()).notes).toEqual(['nestbox: 1 of 2 spec files unchanged.']);

  const run = await suite.write({ schema: 'module.exports = 2;' }).run();

  expect(run.tests, run.printed).toContainEqual(expect.stringMatching(/^failed uses/));
});
