// Turns each TypeScript sample of the manual into a spec beside the shop example, to be type-checked and run.
// A sample may leave out its imports from nestbox and the shop, and the `it` around it.
import { mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';

const target = 'examples/shop/.generated';
const sources = new Map(Object.keys(createRequire(import.meta.url)('nestbox')).map((name) => [name, 'nestbox']));
for (const file of readdirSync('examples/shop/src', { recursive: true }).filter((name) => name.endsWith('.ts'))) {
  for (const [, name] of readFileSync(join('examples/shop/src', file), 'utf8').matchAll(
    /^export (?:class|function) (\w+)/gm,
  )) {
    sources.set(name, `../src/${file.replaceAll('\\', '/').slice(0, -3)}`);
  }
}

rmSync(target, { recursive: true, force: true });
mkdirSync(target);
for (const page of ['README.md', ...readdirSync('docs').map((name) => `docs/${name}`)]) {
  for (const [index, [, language, code]] of [
    ...readFileSync(page, 'utf8').matchAll(/^```(tsx?)\n(.*?)^```/gms),
  ].entries()) {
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
