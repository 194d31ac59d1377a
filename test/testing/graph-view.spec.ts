import { Controller, Scope, Test, UseGuards } from 'nestbox';
import { moduleOf, service, value } from '../support';

it('shows modules, providers and edges, each provider with its status', async () => {
  const Guard = service('Guard', [], { scope: Scope.REQUEST });
  const Routes = service('Routes', ['db', 'mailer']);
  Controller()(Routes);
  UseGuards(Guard)(Routes);
  const Data = moduleOf('Data', { providers: [value('db', 0), value('unused', 0)], exports: ['db'] });
  const builder = Test.createTestingModule({ imports: [Data], controllers: [Routes] })
    .only(Routes)
    .useMocker();
  const graph = (await builder.overrideProvider('db').useValue(1).compile()).graph();
  const { modules, providers, edges } = JSON.parse(JSON.stringify(graph));
  const name = (id) => [...providers, ...modules].find((it) => it.id === id)?.name;
  expect(modules.map((it) => [it.name, it.imports.map(name), it.exports])).toEqual([
    ['RootTestModule', ['Data'], []],
    ['Data', [], ['db']],
  ]);
  expect(providers.map((it) => `${it.name} ${it.status} ${it.scope} ${name(it.module)}`)).toEqual([
    'mailer mocked singleton undefined',
    'Guard real request RootTestModule',
    'Routes real request RootTestModule',
    'db overridden singleton Data',
    'unused skipped singleton Data',
  ]);
  expect(edges.map(({ from, to, kind }) => `${name(from)} ${kind} ${name(to)}`)).toEqual([
    'Routes injects db',
    'Routes injects mailer',
    'Routes enhancer Guard',
  ]);
  expect(graph.toMermaid()).toMatchSnapshot();
});

it('keeps a name with quotes, brackets, markup or newlines as text', async () => {
  const module = await Test.createTestingModule({ providers: [value('a"]\nend <b>`_x_` %%;#1', 0)] }).compile();
  expect(module.graph().toMermaid()).toContain('p0["a#34;#93; end #60;b#62;#96;#95;x_#96; #37;#37;#59;#35;1"]');
});

it('draws the modules alone, with one box for all the forms of a class', async () => {
  const Orm = moduleOf('Orm "1"');
  const feature = (name) => moduleOf(name, { imports: [{ module: Orm, providers: [value(name, 0)] }] });
  const Mail = moduleOf('Mail');
  const builder = Test.createTestingModule({ imports: [feature('Users'), feature('Orders'), Mail] });
  const graph = (await builder.overrideModule(Mail).useMocks().compile()).graph();
  expect(graph.toMermaid({ modulesOnly: true })).toMatchSnapshot();
  expect(() => graph.toMermaid({ modules: true } as any)).toThrow('modulesOnly');
});
