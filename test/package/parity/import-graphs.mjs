// Generates a folder of TypeScript files with barrels and cycles, and specs that log what they get from it.

const SIZE = 8;

/** The ways in which file `n` uses what file `m` exports. Those that read while loading are for files before it. */
const USES = {
  call: (m) => ({ name: `describe${m}`, later: `depth > 0 ? describe${m}(depth - 1) : 0` }),
  type: (m) => ({ name: `Service${m}`, parameter: `p${m}: Service${m}` }),
  peek: (m) => ({ name: `value${m}`, early: `(() => { try { return value${m}; } catch { return 'too soon'; } })()` }),
  value: (m) => ({ name: `value${m}`, early: `value${m}` }),
  extend: (m) => ({ name: `Service${m}`, base: `Service${m}` }),
};

function file(n, { below, pick, some }) {
  const others = [...new Set(some(2, () => (n > 0 && below(4) > 0 ? below(n) : below(SIZE))))].filter((m) => m !== n);
  const uses = others.map((m) => ({
    ...USES[pick(m < n ? Object.keys(USES) : ['call', 'call', 'peek', 'type'])](m),
    from: pick([`./f${m}`, `./f${m}`, `./f${m}`, `./half${m % 2}`, './index']),
  }));
  const all = (part) => uses.flatMap((use) => use[part] ?? []);
  const value = pick([n, n, n, 'process.env.STAGE']);
  return [
    "import { Mark } from '../src/mark';",
    ...(below(6) === 0 ? [`import './effect${below(2)}';`] : []),
    ...uses.map(({ name, from }) => `import { ${name} } from '${from}';`),
    `export const value${n} = [${[value, ...all('early')]}];`,
    `@Mark() export class Service${n} ${all('base')[0] ? `extends ${all('base')[0]}` : ''} {`,
    `  constructor(${all('parameter')}) { ${all('base')[0] ? 'super();' : ''} }`,
    '}',
    'let calls = 0;',
    `export function describe${n}(depth) {`,
    `  const types = Reflect.getMetadata('design:paramtypes', Service${n})?.map((type) => type?.name);`,
    `  return [++calls, value${n}, types, ${all('later')}];`,
    '}',
  ].join('\n');
}

function spec(folder, { below, pick, some }) {
  const used = [...new Set([below(SIZE), below(SIZE)])];
  const change = () =>
    pick([
      'jest.resetModules();',
      "process.env.STAGE = 'late';",
      'jest.useFakeTimers();',
      `jest.doMock('./f${below(SIZE)}', () => ({}));`,
      `jest.isolateModules(() => log(describe${pick(used)}(1)));`,
      ((n) => `log(require('./f${n}').describe${n}?.(1));`)(below(SIZE)),
    ]);
  return [
    ...used.map((n) => `import { describe${n} } from '${pick([`./f${n}`, `./half${n % 2}`, './index'])}';`),
    ...(below(5) === 0 ? [`jest.mock('./f${below(SIZE)}');`] : []),
    `it('describes', () => { ${some(2, change).join(' ')} log(['${folder}', globalThis.effects, ${used.map((n) => `describe${n}(3)`)}]); });`,
  ].join('\n');
}

export function importGraph(folder, source) {
  const numbers = Array.from({ length: SIZE }, (_, n) => n);
  const passOn = (n) => `export ${source.pick(['*', `{ value${n}, Service${n}, describe${n} }`])} from './f${n}';`;
  const files = [
    ['index', "export * from './half0';\nexport * from './half1';"],
    ...[0, 1].flatMap((half) => [
      [
        `half${half}`,
        numbers
          .filter((n) => n % 2 === half)
          .map(passOn)
          .join('\n'),
      ],
      [`effect${half}`, `(globalThis.effects ??= []).push(${half});\nexport {};`],
      [`${half}.spec`, spec(folder, source)],
    ]),
    ...numbers.map((n) => [`f${n}`, file(n, source)]),
  ];
  return Object.fromEntries(files.map(([name, text]) => [`${folder}/${name}.ts`, text]));
}
