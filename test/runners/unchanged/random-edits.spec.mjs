// After each random edit to a generated project, a run that skips files has the outcomes of the plain run.
import { random } from '../../harness/random.mjs';
import { JEST_30 } from '../../harness/targets.mjs';
import { REUSING, Skipping, spec } from './support.mjs';

const MODULES = 4;
const METHODS = 3;
const SPECS = 6;
const EDITS = 6;

/** A module imports only one before it. Each method gives a number, to which each of its parts adds. */
function generate({ below, pick }) {
  const method = () => ({ own: below(9), uses: pick(['constant', 'decorator', 'fixture', 'import', 'nothing']) });
  return Array.from({ length: MODULES }, (_, index) => ({
    constant: below(9),
    decorator: below(9),
    fixture: below(9),
    import: below(index),
    methods: Array.from({ length: METHODS }, method),
  }));
}

function valueOf(modules, index, method) {
  const { own, uses } = modules[index].methods[method];
  if (uses === 'import') return own + (index === 0 ? 0 : valueOf(modules, modules[index].import, method));
  return own + (modules[index][uses] ?? 0);
}

function filesOf(modules) {
  const files = modules.flatMap((it, index) => {
    const parts = (method) => ({
      constant: 'CONSTANT',
      decorator: 'Unit.weight',
      fixture: `Number(fs.readFileSync('${index}.txt', 'utf8'))`,
      import: index === 0 ? '0' : `new Other().m${method}()`,
      nothing: '0',
    });
    const source = `import fs from 'node:fs';
      ${index === 0 ? '' : `import { Unit as Other } from './unit${it.import}';`}
      const CONSTANT = ${it.constant};
      const Weigh = (weight) => (type) => Object.assign(type, { weight });
      export class Unit {
        ${it.methods.map(({ own, uses }, method) => `m${method}() { return ${own} + ${parts(method)[uses]}; }`).join('\n')}
      }
      Weigh(${it.decorator})(Unit);`;
    return [
      [`unit${index}.ts`, source],
      [`${index}.txt`, String(it.fixture)],
    ];
  });
  return Object.fromEntries(files);
}

function edit(modules, { below, pick }) {
  const index = below(MODULES);
  const part = pick(['body', 'body', 'constant', 'decorator', 'fixture', 'import']);
  if (part === 'body') pick(modules[index].methods).own++;
  else if (part === 'import') modules[index].import = below(index);
  else modules[index][part]++;
}

it.each([
  { ...JEST_30, seed: 1 },
  { ...REUSING, seed: 3 },
])('$name fails just the spec files that an edit breaks, seed $seed', async ({ seed, ...target }) => {
  const dice = random(seed);
  const modules = generate(dice);
  const calls = Array.from({ length: SPECS }, () => [dice.below(MODULES), dice.below(METHODS)]);
  const values = () => calls.map((call) => valueOf(modules, ...call));
  const specs = () =>
    values().map((value, index) => {
      const [unit, method] = calls[index];
      return spec(
        `s${index}`,
        `import { Unit } from './unit${unit}';`,
        `expect(new Unit().m${method}()).toBe(${value});`,
      );
    });
  const suite = new Skipping(target, Object.assign(filesOf(modules), ...specs()));
  await suite.pass();
  const seen = { failed: 0, skipped: 0 };
  for (let turn = 0; turn < EDITS; turn++) {
    const before = values();
    edit(modules, dice);
    const broken = values().flatMap((value, index) => (value === before[index] ? [] : `s${index}`));
    const run = await suite.change(filesOf(modules)).run();
    expect(run.failed, run.printed).toEqual(broken);
    expect(run.tests).toEqual((await suite.run({ plain: true })).tests);
    seen.failed += broken.length;
    seen.skipped += SPECS - run.ran.length;
    if (broken.length > 0) await suite.change(Object.assign({}, ...specs())).expectToRun(broken);
  }
  expect(seen.failed).toBeGreaterThan(0);
  expect(seen.skipped).toBeGreaterThan(0);
});
