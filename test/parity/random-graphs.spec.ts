import { Global, Inject, Module, Optional, Scope, forwardRef } from '@nestjs/common';
import fc from 'fast-check';
import { major, moduleOf, nest, nestbox, service } from './support';

const TOKENS = 7;
const MODULES = 5;
const RUNS = Number(process.env.GRAPHS ?? 300);
const SEED = Number(process.env.SEED ?? 20261);

const token = fc.nat(TOKENS - 1);
const rarely = (odds) => fc.nat(odds).map((n) => n === odds);
// A provider needs only lower tokens, except through `partner`, so the only cycles are those that forwardRef opens.
const provider = fc.record({
  token,
  kind: fc.constantFrom('class', 'class', 'class', 'value', 'factory', 'async', 'alias'),
  needs: fc.array(fc.record({ token, optional: rarely(3), property: rarely(4) }), { maxLength: 3 }),
  scope: fc.constantFrom(Scope.DEFAULT, Scope.DEFAULT, Scope.DEFAULT, Scope.DEFAULT, Scope.TRANSIENT, Scope.REQUEST),
  exported: rarely(3).map((hidden) => !hidden),
  partner: rarely(7),
});
const graph = fc.record({
  modules: fc.array(
    fc.record({
      providers: fc.array(provider, { maxLength: 5 }),
      imports: fc.array(fc.record({ module: fc.nat(MODULES - 1), passOn: fc.boolean() }), { maxLength: 3 }),
      form: fc.constantFrom('static', 'static', 'dynamic', 'promised'),
      global: rarely(3),
    }),
    { minLength: 1, maxLength: MODULES },
  ),
  overrides: fc.array(fc.record({ token, kind: fc.constantFrom('value', 'class', 'factory') }), { maxLength: 2 }),
  mocker: fc.constantFrom('none', 'none', 'all', 'some'),
});

/** Fresh classes for one side. Every instance has a `label` that says which declaration it came from. */
function declare({ modules }) {
  const tokens = Array.from(
    { length: TOKENS },
    (_, i) => [service(`C${i}`), `string${i}`, Symbol(`symbol${i}`)][i % 3],
  );
  const types = modules.map((_, index) => moduleOf(`M${index}`));
  const definitions = modules.map(({ form }, index) => (form === 'static' ? types[index] : { module: types[index] }));
  const entries = definitions.map((it, index) => (modules[index].form === 'promised' ? Promise.resolve(it) : it));

  modules.forEach((spec, index) => {
    const providers = spec.providers.flatMap((it, at) => providersFor(it, `M${index}.${at}`, tokens));
    const imports = spec.imports
      .map((it) => ({ ...it, module: it.module % modules.length }))
      // Only static modules import each other in a circle, as a dynamic one cannot name its importer.
      .filter(({ module }) => module > index || (module < index && modules.every(({ form }) => form === 'static')));
    const metadata = {
      providers,
      imports: imports.map(({ module }) => (module < index ? forwardRef(() => types[module]) : entries[module])),
      exports: [
        ...spec.providers.filter(({ exported }) => exported).map((it) => tokens[it.token]),
        ...imports.filter(({ passOn }) => passOn).map(({ module }) => types[module]),
      ],
    };
    if (spec.form === 'static') Module(metadata)(types[index]);
    else Object.assign(definitions[index], metadata);
    if (spec.global) Global()(types[index]);
  });
  return { tokens, entry: entries[0] };
}

function providersFor(spec, label, tokens) {
  const provide = tokens[spec.token];
  const needs = spec.needs.filter((need) => need.token < spec.token);
  // Before Nest 12, scoped providers follow other rules for aliases, overrides and missing dependencies.
  const scope = major >= 12 ? spec.scope : Scope.DEFAULT;
  const inject = needs.map(({ token, optional }) => ({ token: tokens[token], optional }));
  if (spec.kind === 'alias' && needs.length > 0) return [{ provide, useExisting: tokens[needs[0].token] }];
  if (spec.kind === 'factory') return [{ provide, scope, inject, useFactory: (...args) => ({ label, args }) }];
  if (spec.kind === 'async') return [{ provide, scope, inject, useFactory: async (...args) => ({ label, args }) }];
  if (spec.kind !== 'class') return [{ provide, useValue: { label } }];

  const parameters = needs.filter(({ property }) => !property);
  const type = labelled(
    label,
    parameters.map((need) => tokens[need.token]),
  );
  parameters.forEach(({ optional }, index) => optional && Optional()(type, undefined, index));
  for (const [index, need] of needs.filter(({ property }) => property).entries()) {
    Inject(tokens[need.token])(type.prototype, `property${index}`);
    if (need.optional) Optional()(type.prototype, `property${index}`);
  }
  if (!spec.partner) return [{ provide, scope, useClass: type }];
  const partner = labelled(`${label}.partner`, [forwardRef(() => provide)]);
  Inject(forwardRef(() => partner))(type, undefined, parameters.length);
  return [{ provide, useClass: type }, partner];
}

const hooks: string[] = [];

function labelled(label, needs) {
  const type = service(label, needs);
  type.prototype.label = label;
  type.prototype.onModuleInit = () => hooks.push(`init ${label}`);
  type.prototype.onModuleDestroy = () => hooks.push(`destroy ${label}`);
  return type;
}

/** Who got which instance: every reachable object, numbered as it is met. */
function shape(value, seen) {
  if (value == null) return null;
  if (seen.has(value)) return `#${seen.get(value)}`;
  seen.set(value, seen.size);
  const parts = [...(value.args ?? []), value.property0, value.property1, value.property2];
  return { label: value.label, parts: parts.map((part) => shape(part, seen)) };
}

async function outcome(Test, spec) {
  const { tokens, entry } = declare(spec);
  const builder = Test.createTestingModule({ imports: [entry] }).setLogger({ log() {}, warn() {}, error() {} });
  // An override of a token that nothing declares differs on purpose, so only the first module's are overridden.
  for (const { token, kind } of spec.overrides) {
    const original = spec.modules[0].providers.find((it) => it.token === token);
    const isAlias = spec.modules.some(({ providers }) =>
      providers.some((it) => it.token === token && it.kind !== 'class'),
    );
    if (!original || (major < 12 && isAlias && kind !== 'value')) continue;
    const by = builder.overrideProvider(tokens[token]);
    if (kind === 'value') by.useValue({ label: `value for ${token}` });
    else if (kind === 'class') by.useClass(labelled(`class for ${token}`, []));
    else by.useFactory({ factory: () => ({ label: `factory for ${token}` }) });
  }
  const mocks: any[] = tokens.map((_, index) => ({ label: `mock for ${index}` }));
  if (spec.mocker === 'some') mocks.splice(0, 1, undefined);
  if (spec.mocker !== 'none') builder.useMocker((token) => mocks[tokens.indexOf(token)]);

  const module = await builder.compile().catch(() => undefined);
  if (!module) return 'broken';
  const seen = new Map();
  const context = { id: 1 };
  const results: any[] = [];
  for (const token of tokens) {
    const instances = await module.resolve(token, context, { each: true }).catch((error) => error);
    // Nest finds some missing dependencies of scoped providers only now.
    if (/can't resolve|problems? in the testing module/.test(instances.message)) return 'broken';
    let isSingleton = true;
    try {
      module.get(token);
    } catch {
      isSingleton = false;
    }
    results.push({ isSingleton, instances: instances.map?.((instance) => shape(instance, seen)) });
  }
  hooks.length = 0;
  await module.init();
  await module.close();
  // Nest 12 is the reference for the order of hooks. In a cycle its order depends on timing.
  const hasCycle = spec.modules.some(({ providers }) => providers.some(({ partner }) => partner));
  return [results, major >= 12 && !hasCycle ? [...hooks] : [...hooks].sort()];
}

// Which of two equal tokens Nest 10 injects depends on which is built first, so it is no oracle here.
(major > 10 ? it : it.skip)(
  `wires ${RUNS} random graphs as Nest ${major} does`,
  async () => {
    const kinds = { compiled: 0, refused: 0 };
    await fc.assert(
      fc.asyncProperty(graph, async (spec) => {
        const expected = await outcome(nest, spec);
        kinds[Array.isArray(expected) ? 'compiled' : 'refused']++;
        expect(await outcome(nestbox, spec)).toEqual(expected);
      }),
      { seed: SEED, numRuns: RUNS },
    );
    expect(Math.min(kinds.compiled, kinds.refused)).toBeGreaterThan(RUNS / 10);
  },
  600_000,
);
