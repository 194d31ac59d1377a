// Projects under `skipUnchanged`, written once in TypeScript for both runners.
import { rmSync } from 'node:fs';
import { Suite } from '../../harness/suite.mjs';
import { JEST_29, JEST_30, VITEST_4, VITEST_5 } from '../../harness/targets.mjs';

export const TARGETS = [JEST_30, JEST_29, VITEST_4, VITEST_5];
export const REUSING = { ...VITEST_4, name: `${VITEST_4.name}, reuse in threads`, reuse: true, pool: 'threads' };

const SWC = { '\\.ts$': ['@swc/jest', { swcrc: false, jsc: { target: 'es2022', parser: { syntax: 'typescript' } } }] };

/** A spec file with one test, which says that it ran. `mocks` is the runner's `jest` or `vi`. */
export function spec(name, head, body) {
  const test = `it('${name}', async () => { process.stderr.write('RAN:${name}\\n'); ${body} });`;
  return { [`${name}.spec.ts`]: `${head}\n${test}\n` };
}

export class Skipping extends Suite {
  constructor(target, files, config = {}, options = {}) {
    super(target, []);
    this.target = target;
    this.change(files).set(config, options);
  }

  set(config = {}, options = {}) {
    const { runner, reuse, pool } = this.target;
    const own = runner === 'jest' ? { transform: SWC } : { pool };
    return this.configure({ ...own, ...config }, { skipUnchanged: true, reuse, ...options });
  }

  /** `null` deletes a file. */
  change(files) {
    for (const [name, text] of Object.entries(files)) {
      if (text === null) rmSync(this.here.path(name), { recursive: true });
      else this.here.write(name, text.replaceAll('mocks.', this.runner === 'jest' ? 'jest.' : 'vi.'));
    }
    return this;
  }

  async run({ env, ...settings } = {}) {
    const run = await super.run({ ...settings, env: { NESTBOX_DEBUG: '1', ...env } });
    const ran = [...run.printed.matchAll(/RAN:(\w+)$/gm)].map((it) => it[1]);
    const failed = run.tests.flatMap((line) => /^failed (?:.*\/)?(\w+)\.spec/.exec(line)?.[1] ?? []);
    return { ...run, ran: [...new Set(ran)].sort(), failed: [...new Set(failed)].sort() };
  }

  /** Checks which spec files a run runs, and that it passes. */
  async expectToRun(names, settings) {
    const run = await this.run(settings);
    expect({ ran: run.ran, status: run.status }, run.printed).toEqual({ ran: names, status: 0 });
    return run;
  }
}

export const PRICES = `export const TAX = 0;
export class Prices {
  tea() { return 4 + TAX; }
  pot() { return 25; }
}
`;
const IMPORT = "import { Prices } from './prices';";
export const SHOP = {
  'prices.ts': PRICES,
  ...spec('tea', IMPORT, 'expect(new Prices().tea()).toBe(4);'),
  ...spec('pot', IMPORT, 'expect(new Prices().pot()).toBe(25);'),
};
export const BOTH = ['pot', 'tea'];
/** An edit to one method that keeps its result. */
export const SAME_TEA = { 'prices.ts': PRICES.replace('4 + TAX', 'TAX + 4') };
