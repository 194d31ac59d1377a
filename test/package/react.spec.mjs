import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { prepareLab } from '../harness/labs.mjs';
import { withTools } from '../harness/versions.mjs';
import { COMPILER_OPTIONS, sandbox } from './runners.mjs';
import { describeFull, nest, noNest, tools, typecheck } from './support.mjs';

async function bundle(project) {
  const here = sandbox(project);
  here.add('browser/index.html');
  here.write('tsconfig.json', { compilerOptions: { ...COMPILER_OPTIONS, jsx: 'react-jsx' } });
  // For the browser platform, esbuild fails on an import of a Node built-in.
  const settings = ['--bundle', '--platform=browser', '--outfile=page.js', '--metafile=meta.json'];
  const esbuild = `node_modules/@esbuild/${process.platform}-${process.arch}/bin/esbuild`;
  await here.run(tools.path(esbuild), [here.add('browser/page.tsx'), ...settings]);
  const { inputs, outputs } = here.require('./meta.json');
  const packages = Object.keys(inputs).flatMap((path) => path.match(/.*node_modules\/([^/]+)/)?.[1] ?? []);
  expect([...new Set(packages)].sort()).toEqual(['nestbox', 'react', 'react-dom', 'reflect-metadata', 'scheduler']);
  expect(outputs['page.js'].imports).toEqual([]);
  return here;
}

async function renderInChromium(project) {
  const onPath = process.env.PATH.split(delimiter).flatMap((directory) =>
    ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(directory, name)),
  );
  const chromium = process.env.CHROMIUM || onPath.find((path) => existsSync(path));
  expect(chromium, 'Chromium is not on PATH. Install it, or set CHROMIUM to its path.').toBeDefined();
  const here = await bundle(project);
  const page = await here.run(chromium, [
    ...['--headless', '--no-first-run', `--user-data-dir=${here.path('profile')}`],
    ...['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((name) => `--disable-${name}`),
    // Chromium does not start as root with its sandbox on.
    ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    ...['--dump-dom', pathToFileURL(here.path('index.html')).href],
  ]);
  expect(page).toMatch(/<main><p>Hello, Ada<\/p><p>Hello, Grace<\/p><\/main>/);
}

it('nestbox/react bundles for a browser', () => bundle(nest(11)));

describeFull('with FULL=1', () => {
  it('it renders in Chromium with React 19', () => renderInChromium(noNest));

  it('it renders in Chromium, and has its types, with React 18', async () => {
    const project = await prepareLab(
      'react-18',
      withTools(['react@18.3.1', 'react-dom@18.3.1', '@types/react@18.3.12']),
    );
    await renderInChromium(project);
    await typecheck(project, '6.0', { fixtures: ['entries'], types: ['node'] });
  });
});
