// Jest needs Babel only to write an inline snapshot, and nestbox has it loaded no sooner.
import { readFileSync } from 'node:fs';
import { Suite } from '../../harness/suite.mjs';
import { EVERY_JEST } from '../../harness/targets.mjs';

const SPEC = `it('matches', async () => {
  expect({ a: [1] }).toMatchInlineSnapshot();
  await expect(Promise.resolve('b')).resolves.toMatchInlineSnapshot();
});
`;
const WATCH = `process.on('exit', () => {
  if (Object.keys(require.cache).some((path) => /@babel.generator/.test(path))) console.error('Babel was loaded');
});`;

it.each(EVERY_JEST)('$name writes an inline snapshot as it does alone, and else loads no Babel', async (target) => {
  const suite = new Suite(target, [], { nodeFlags: ['--require', './watch.cjs'] }).write({ 'watch.cjs': WATCH });
  suite.configure({ prettierPath: null });
  const written = async (settings) => {
    await suite.write({ 'a.spec.js': SPEC, 'b.spec.js': SPEC }).pass({ ...settings, args: ['--ci=false'] });
    return ['a', 'b'].map((name) => readFileSync(suite.here.path(`${name}.spec.js`), 'utf8'));
  };
  const expected = await written({ plain: true });
  expect(expected[0]).toContain('`"b"`');
  expect(await written({ workers: 2 })).toEqual(expected);
  expect(await written({ workers: 1 })).toEqual(expected);

  expect((await suite.pass()).printed).not.toContain('Babel was loaded');
});
