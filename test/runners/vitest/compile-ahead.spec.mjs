// The main process compiles modules before a worker asks for them. That must never change what a run does.
import * as fs from 'node:fs';
import { Suite } from '../../harness/suite.mjs';
import { VITEST_4, VITEST_5 } from '../../harness/targets.mjs';

const LOG = "import { log } from '../log.cjs';";
const WRITES = "import * as fs from 'node:fs';";

/** Its setup file waits until `last.js` is compiled, which only the spec file imports, and then runs `setup`. */
function project(target, files, { setup = '', config = {}, plugin = 'vitest:listing' } = {}) {
  const test = { globals: true, fsModuleCache: false, setupFiles: ['setup.js'], ...config };
  return new Suite(target, [], { type: 'module' }).write({
    'vitest.config.mjs': `${WRITES} import { nestbox } from 'nestbox/vitest/plugin';
      fs.writeFileSync('compiled.txt', '');
      const listing = { name: '${plugin}', transform: (_, id) => fs.appendFileSync('compiled.txt', id + '\\n') };
      export default { plugins: [nestbox(), listing], resolve: { alias: { '@': process.cwd() } }, test: ${JSON.stringify(test)} };`,
    'setup.js': `${WRITES}
      const isAhead = () => expect(fs.readFileSync('compiled.txt', 'utf8')).toContain('last.js');
      if (!process.env.NESTBOX_OFF && !process.env.NOT_AHEAD) await vi.waitFor(isAhead, 60_000);
      ${setup}`,
    'last.js': '',
    ...files,
  });
}

describe.each([VITEST_4, VITEST_5])('$name', (target) => {
  it('gives a spec the modules as its setup file has left them', async () => {
    const files = {
      'a.spec.js': `${LOG} import changed from './changed.js'; import mended from './mended.js';
        import * as made from './imports-new.js'; import { byAlias } from './imports-alias.js';
        import listed from './lists.js'; import './last.js';
        it('logs', () => log([changed, mended, made.byPath, byAlias, listed].join()));`,
      'changed.js': "export default 'old';",
      'mended.js': 'export default (;',
      'imports-new.js': "export { default as byPath } from './made/by-path';",
      'imports-alias.js': "export { default as byAlias } from '@/made/by-alias';",
      'lists.js': "export default Object.keys(import.meta.glob('./made/*.js')).length;",
    };
    const setup = `fs.mkdirSync('made');
      for (const name of ['changed', 'mended', 'made/by-path', 'made/by-alias'])
        fs.writeFileSync(name + '.js', "export default 'new';");`;
    for (const plain of [true, false])
      expect((await project(target, files, { setup }).pass({ plain })).log).toEqual(['new,new,new,new,2']);
  });

  it.each(['v8', 'istanbul'])('has the errors and the coverage of a plain run, with %s', async (provider) => {
    const files = {
      'a.spec.js': `import { sign } from './sign.js'; import './last.js';
        vi.mock('./mocked.js', () => ({ zero: 0 })); vi.mock('./broken.js', () => ({}));
        it('passes', () => expect(sign(2)).toBe(1));`,
      'b-fails.spec.js': "import './broken.js'; it('never runs', () => {});",
      'sign.js':
        "import { zero } from './mocked.js'; import './broken.js'; export const sign = (it) => (it > zero ? 1 : -1);",
      'mocked.js': 'export const zero = Math.sign(0);',
      'broken.js': 'export default (;',
    };
    const coverage = {
      provider,
      enabled: true,
      reportOnFailure: true,
      reporter: [],
      include: ['sign.js', 'mocked.js'],
    };
    const { plain, ours } = await project(target, files, { config: { coverage } }).compare();

    expect(Object.keys(ours.coverage).sort()).toEqual(['mocked.js', 'sign.js']);
    expect(ours.failures).toEqual(plain.failures);
  });
});

it('compiles nothing ahead for a plugin that it does not know', async () => {
  const files = { 'a.spec.js': "it.skip('loads', () => import('./last.js')); it('passes', () => expect(1).toBe(1));" };
  const compiledWith = async (plugin, env) => {
    const suite = project(VITEST_4, files, { plugin });
    await suite.run({ env });
    return fs.readFileSync(suite.here.path('compiled.txt'), 'utf8');
  };

  expect(await compiledWith('vitest:listing')).toContain('last.js');
  expect(await compiledWith('other', { NOT_AHEAD: '1' })).not.toContain('last.js');
});
