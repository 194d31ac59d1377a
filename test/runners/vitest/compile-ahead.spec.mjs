// Under `reuse`, the main process compiles modules before a worker asks for them. That must never change what a run does.
import * as fs from 'node:fs';
import { Suite } from '../../harness/suite.mjs';
import { VITEST_4, VITEST_5 } from '../../harness/targets.mjs';

const LOG = "import { log } from '../log.cjs';";
const FS = "import * as fs from 'node:fs';";
const is = (word) => `export default '${word}';`;

/** A spec file imports `first.js` first and `last.js` last. The one waits until the other is compiled, and then runs `work`. */
function project(target, files, { work = '', config = {}, plugin = 'vitest:listing', reuse = true } = {}) {
  const test = { globals: true, fsModuleCache: false, ...config };
  return new Suite(target, [], { type: 'module' }).write({
    'vitest.config.mjs': `${FS} import { nestbox } from 'nestbox/vitest/plugin';
      fs.writeFileSync('compiled.txt', '');
      const listing = { name: '${plugin}', transform: (_, id) => fs.appendFileSync('compiled.txt', id + '\\n') };
      export default { plugins: [nestbox({ reuse: ${reuse} }), listing], resolve: { alias: { '@': process.cwd() } },
        test: ${JSON.stringify(test)} };`,
    'first.js': `${FS}
      const isAhead = () => expect(fs.readFileSync('compiled.txt', 'utf8')).toContain('last.js');
      if (!process.env.NESTBOX_OFF && !process.env.NOT_AHEAD) await vi.waitFor(isAhead, 60_000);
      ${work}`,
    'last.js': '',
    ...files,
  });
}

describe.each([VITEST_4, VITEST_5])('$name', (target) => {
  it('gives a spec each module as the code before it has left it', async () => {
    const modules = {
      changed: is('old'),
      mended: 'export default (;',
      'by-path': "export { default } from './made/by-path';",
      'by-alias': "export { default } from '@/made/by-alias';",
      'by-root': "export { default } from '/made/by-root.js';",
      'of-hidden': "export { default } from './hidden';",
      'of-removed': "export { default } from './removed';",
      'of-link': "export { default } from './link/word.js';",
      lists: "export default Object.keys(import.meta.glob('./made/*.js')).length === 3 ? 'new' : 'old';",
    };
    const names = Object.keys(modules);
    const files = {
      ...Object.fromEntries(names.map((name) => [`${name}.js`, modules[name]])),
      'a.spec.js': `${LOG} import './first.js';
        ${names.map((name, index) => `import word${index} from './${name}.js';`).join('\n')}
        import './last.js';
        it('logs', () => { ${names.map((name, index) => `log('${name} ' + word${index});`).join(' ')} });`,
      'hidden/index.js': is('old'),
      'removed.js': is('old'),
      'removed.ts': is('new'),
      'old/word.js': is('old'),
      'new/word.js': is('new'),
    };
    const work = `fs.mkdirSync('made'); fs.rmSync('removed.js'); fs.unlinkSync('link'); fs.symlinkSync('new', 'link');
      for (const name of ['changed', 'mended', 'hidden', 'made/by-path', 'made/by-alias', 'made/by-root'])
        fs.writeFileSync(name + '.js', "${is('new')}");`;
    for (const plain of [true, false]) {
      const suite = project(target, files, { work });
      fs.symlinkSync('old', suite.here.path('link'));
      expect((await suite.pass({ plain })).log).toEqual(names.map((name) => `${name} new`));
    }
  });

  it.each(['v8', 'istanbul'])('has the errors and the coverage of a plain run, with %s', async (provider) => {
    const files = {
      'a.spec.js': `import { sign } from './sign.js';
        vi.mock('./mocked.js', () => ({ zero: 0 })); vi.mock('./broken.js', () => ({})); vi.mock('./mapped.js', () => ({}));
        it('passes', () => expect(sign(2)).toBe(1));`,
      'b-fails.spec.js': "import './last.js'; import './broken.js'; it('never runs', () => {});",
      'sign.js': `import './first.js'; import { zero } from './mocked.js'; import './broken.js'; import './mapped.js';
        import './last.js'; export const sign = (it) => (it > zero ? 1 : -1);`,
      'mocked.js': 'export const zero = Math.sign(0);',
      'broken.js': 'export default (;',
      'mapped.js': ['//# sourceMappingURL', 'missing.map'].join('='),
    };
    const include = ['mocked.js', 'sign.js'];
    const coverage = { provider, enabled: true, reportOnFailure: true, reporter: [], include };
    const { plain, ours } = await project(target, files, { config: { coverage } }).compare();

    expect(Object.keys(ours.coverage).sort()).toEqual(include);
    expect(ours.failures).toEqual(plain.failures);
    expect(ours.printed).not.toContain('missing.map');
  });
});

it('compiles nothing ahead without `reuse`, or for a plugin that it does not know', async () => {
  const files = {
    'a.spec.js': "import './uses.js'; vi.mock('./last.js', () => ({})); it('passes', () => expect(1).toBe(1));",
    'uses.js': "import './first.js'; import './last.js';",
  };
  const compiledWith = async (settings, env) => {
    const suite = project(VITEST_4, files, settings);
    await suite.pass({ env });
    return fs.readFileSync(suite.here.path('compiled.txt'), 'utf8');
  };

  expect(await compiledWith({})).toContain('last.js');
  for (const settings of [{ reuse: false }, { plugin: 'other' }])
    expect(await compiledWith(settings, { NOT_AHEAD: '1' })).not.toContain('last.js');
});
