import { rewrite } from '../../../src/runners/jest/worker/es-modules/rewrite';

/** Runs a module whose every import gives `imported`. */
function exportsOf(source: string, imported = {}) {
  const { code, imports, exports } = rewrite(source);
  const host: any = {};
  const steps = new Function(`return ${code}`)()(host);
  steps.next();
  for (const sent of [undefined, ...imports.map(() => imported), undefined]) steps.next(sent);
  return Object.fromEntries(exports.map((name, index) => [name, host.getters[index]()]));
}

it.each([
  ['export default (1, 2)', { default: 2 }],
  ['export /* a */ default // b\n 3;export const a = 1', { a: 1, default: 3 }],
  ['export default function f(a) {}\nf = 4', { default: 4 }],
  ['export function f(parameter) { var local }\nf = 5', { f: 5 }],
  ['export default a;import { a } from "x"', { default: 'imported' }],
  ['import { a } from "x"; export const b = (({ c = a, a: d }) => [c, d])({ a: 1 })', { b: ['imported', 1] }],
  ['import { a } from "x"; export let b; { let a = 6; b = { a } }', { b: { a: 6 } }],
  ['import { a } from "x"; export const b = new (class { a = a; static { a } })().a', { b: 'imported' }],
])('runs %j', (source, expected) => {
  expect(exportsOf(source, { a: 'imported' })).toEqual(expected);
});

it('keeps each line in its place', () => {
  const source = 'import {\n  a,\n} from "x";\nexport {\n  a };\nexport\ndefault\n1;\nmark';
  expect(rewrite(source).code.split('\n').indexOf('mark')).toBe(source.split('\n').length);
});

it.each([
  ['\nfor await (const a of []);', 2],
  ['if (a) { await a }', 1],
  ['export const f = async () => await 1', undefined],
])('finds a top-level await in %j', (source, line) => {
  expect(rewrite(source).awaitsAt).toBe(line);
});
