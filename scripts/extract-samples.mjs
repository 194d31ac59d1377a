// Turns each TypeScript sample of the manual into a spec beside the example that it uses, to be type-checked and run.
// A sample may leave out its imports from nestbox and the example, and the `it` around it.
import { mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';

const PAGES = ['README.md', ...readdirSync('docs').map((name) => `docs/${name}`)];
const NEEDS_SERVERS = ['docs/databases.md', 'docs/e2e.md'];

/** Where each name that a sample may use is imported from. */
function sourcesIn(example) {
  const sources = new Map(Object.keys(createRequire(import.meta.url)('nestbox')).map((name) => [name, 'nestbox']));
  for (const file of readdirSync(example, { recursive: true }).filter((name) => /^\w.*\.ts$/.test(name))) {
    const exported = readFileSync(join(example, file), 'utf8').matchAll(
      /^export (?:class|(?:async )?function) (\w+)/gm,
    );
    for (const [, name] of exported) sources.set(name, `../${file.replaceAll('\\', '/').slice(0, -3)}`);
  }
  return sources;
}

function extract(example, pages) {
  const target = join(example, '.generated');
  const sources = sourcesIn(example);
  rmSync(target, { recursive: true, force: true });
  mkdirSync(target);
  for (const page of pages) {
    const samples = [...readFileSync(page, 'utf8').matchAll(/^```(tsx?)\n(.*?)^```/gms)];
    for (const [index, [, language, code]] of samples.entries()) {
      const written = code.match(/^import .*;$/gm) ?? [];
      const body = code.replace(/^import .*;$/gm, '');
      const uses = (text, name) => new RegExp(`\\b${name}\\b`).test(text);
      const added = [...sources]
        .filter(([name]) => uses(body, name) && !uses(written.join(), name) && !body.includes(`const { ${name} }`))
        .map(([name, source]) => `import { ${name} } from '${source}';`);
      const lines = [
        language === 'tsx' ? '/** @jest-environment jsdom */' : '',
        ...written,
        ...added,
        /^it\(/m.test(body) ? body : `it('${page}, sample ${index + 1}', async () => {\n${body}});`,
      ];
      writeFileSync(join(target, `${basename(page, '.md')}-${index + 1}.spec.${language}`), lines.join('\n'));
    }
  }
}

extract(
  'examples/shop',
  PAGES.filter((page) => !NEEDS_SERVERS.includes(page)),
);
extract('examples/tickets', NEEDS_SERVERS);
