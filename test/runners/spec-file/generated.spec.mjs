// Generated spec files that mix mocks, resets, environments and hooks. Each logs what it sees, as it must without nestbox.
import { JESTS, VITESTS, VITEST_3 } from '../../harness/targets.mjs';
import { random } from '../../harness/random.mjs';
import { Suite } from '../../harness/suite.mjs';

/** Each module counts its reads, so that one which outlives its spec file or a reset shows. */
const IMPORTS = { leaf: [], branch: ['leaf'], './low.js': ['leaf'], './high.js': ['./low.js', 'branch'] };
const NAMES = Object.keys(IMPORTS);

function modules(isJest) {
  const entries = Object.entries(IMPORTS).flatMap(([name, imports]) => {
    const isOwn = name.startsWith('.');
    const isEsm = isOwn && !isJest;
    const load = (it, n) => (isEsm ? `import * as m${n} from '${it}';` : `const m${n} = require('${it}');`);
    // Under `reuse`, a dependency keeps its state.
    const count = isJest || isOwn ? '++count' : 'count';
    const text = `${imports.map(load).join(' ')} let count = 0;
      ${isEsm ? 'export const read' : 'exports.read'} = () => ['${name}', ${count}, ${imports.map((_, n) => `m${n}.read()`)}];`;
    return isOwn
      ? [[name, text]]
      : [
          [`node_modules/${name}/index.js`, text],
          [`node_modules/${name}/package.json`, { name }],
        ];
  });
  return {
    ...Object.fromEntries(entries),
    '__mocks__/low.js': `${isJest ? 'exports.read' : 'export const read'} = () => 'manual';`,
  };
}

const CLOSING = [
  '',
  "console.log('closing');",
  'process.exit(0);',
  "throw new Error('closing');",
  "await sleep(5); Promise.reject(new Error('closing'));",
];

function spec(runner, { below, pick, some }) {
  const isJest = runner === 'jest';
  const api = isJest ? 'jest' : 'vi';
  const name = () => `'${pick(NAMES)}'`;
  const factory = () => `() => ({ read: () => 'mock ${below(100)}' })`;
  const load = () => (isJest ? `require(${name()})` : `(await import(${name()}))`);
  const look = () => `log(JSON.stringify([${load()}.read(), process.env.MARK, globalThis.mark, Date.now() < 1e9]));`;
  const usesNest = below(4) === 0;
  const steps = [
    look,
    look,
    () => `${api}.doMock(${name()}, ${factory()}); ${look()}`,
    () => `${api}.resetModules();`,
    () => `${api}.${isJest ? 'dontMock' : 'doUnmock'}(${name()}); ${look()}`,
    () => `${api}.useFakeTimers({ now: 0, toFake: ['Date'] });`,
    () => `process.env.MARK = globalThis.mark = '${below(100)}';`,
    () => `log(JSON.stringify((await ${api}.${isJest ? 'requireActual' : 'importActual'}(${name()})).read()));`,
    ...(isJest
      ? [
          () => `jest.isolateModules(() => { ${look()} });`,
          () => `jest.doMock(${name()}, ${factory()}, { virtual: true });`,
          () => `jest.spyOn(${load()}, 'read').mockReturnValue('spy');`,
        ]
      : []),
  ];
  const hoisted = () => pick([`${api}.mock(${name()}, ${factory()});`, `${api}.mock('./low.js');`]);
  const body = () => some(4, () => pick(steps)()).join('\n');
  const leaveOpen = () => `await start(class { async onApplicationShutdown() { ${pick(CLOSING)} } });`;
  const environments = isJest
    ? ['jest-environment-options {"customExportConditions":["other"]}', ...(usesNest ? [] : ['jest-environment jsdom'])]
    : [];
  return [
    `/** ${pick(['', '', '', ...environments.map((it) => `@${it}`)])} */`,
    "const { log, sleep } = require('../log.cjs');",
    usesNest ? "const { start } = require('../nest.cjs');" : '',
    // Vitest resolves waiting mocks side by side, so two of one module would race. An import leaves none waiting.
    ...some(2, hoisted).slice(0, isJest ? 2 : 1),
    isJest ? '' : "await import('node:path');",
    ...some(2, () => `${pick(['beforeAll', 'beforeEach', 'afterEach', 'afterAll'])}(async () => { ${body()} });`),
    ...[0, 1].map(
      (n) =>
        `it('test ${n}', async () => { ${usesNest ? leaveOpen() : ''} ${body()} ${look()} expect(${below(12)}).not.toBe(0); });`,
    ),
  ].join('\n');
}

it.each([...JESTS, ...VITESTS].map((target, index) => [target, index + 1]))(
  '$name runs generated specs as the plain runner does',
  async (target, seed) => {
    const isJest = target.runner === 'jest';
    const [source, count] = [random(seed), isJest ? 30 : 15];
    const specs = Array.from({ length: count }, (_, n) => [
      `${source.below(1000)}-${n}.spec.js`,
      spec(target.runner, source),
    ]);
    const suite = new Suite(target, [], { type: isJest ? 'commonjs' : 'module' }).write({
      ...modules(isJest),
      ...Object.fromEntries(specs),
    });
    const { plain, ours } = await suite
      .configure({}, isJest || target === VITEST_3 ? {} : { reuse: true })
      .compare({ anyOutcome: true });
    expect(plain.tests.filter((test) => test.startsWith('passed')).length).toBeGreaterThan(count);
    expect(ours.log).toEqual(plain.log);
  },
);
