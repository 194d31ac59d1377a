import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';

const MAIN = `import { Controller, Get, Module } from '@nestjs/common';
import { ConfigModule, ConfigService, registerAs } from '@nestjs/config';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';

class Pots { list() {} }
Get('pots')(Pots.prototype, 'list', Object.getOwnPropertyDescriptor(Pots.prototype, 'list'));
Controller()(Pots);
class App {}
const feature = ConfigModule.forFeature(registerAs('shop', () => ({ name: 'tea' })));
Module({ imports: [ConfigModule.forRoot({ load: [() => ({ base: 'api' })] }), feature], controllers: [Pots] })(App);

const app = await NestFactory.create(App, new FastifyAdapter());
const config = app.get(ConfigService);
await app.setGlobalPrefix(config.get('base') + '/' + config.get('shop.name')).init();
await app.getHttpAdapter().getInstance().ready();
await app.listen(0);`;

function reportOn(main: string) {
  writeFileSync('.generated/main.mjs', main);
  const args = ['node_modules/nestbox/dist/cli.js', 'check', '--main', '.generated/main.mjs', '--routes', '--json'];
  return JSON.parse(spawnSync(process.execPath, args, { encoding: 'utf8' }).stdout);
}

it('nestbox check --main takes a prefix from the installed @nestjs/config, on a Fastify that is ready', () => {
  const report = reportOn(MAIN);
  expect(report).toMatchObject({ status: 'sound', warnings: [], routes: [{ path: '/api/tea/pots' }] });
});

it.each([
  ['{}', []],
  ['{ caseSensitive: false }', [{ code: 'INVALID_ROUTE' }]],
])('nestbox check --main tells paths apart as a Fastify with %s does', (options, problems) => {
  const main = MAIN.replace("Get('pots')", "Get(['pots', 'POTS'])").replace('Adapter()', `Adapter(${options})`);
  expect(reportOn(main).problems).toMatchObject(problems);
});

const UNSAFE = "Get('pots/:id(^([0-9]+)+$)')";
const CONSTRAINED =
  "RouteConstraints({ shop: 'a' })(Pots.prototype, 'list', { value: Pots.prototype.list }); Get('pots')";
// Nest's adapter drops the constraints of its options, so it is given an instance.
const STRATEGY =
  "(await import('fastify')).fastify({ constraints: { shop: { name: 'shop', storage: () => new Map(), validate() {}, deriveConstraint() {} } } })";

it.each([
  [UNSAFE, '{}'],
  [UNSAFE, '{ allowUnsafeRegex: true }'],
  [CONSTRAINED, '{}'],
  [CONSTRAINED, STRATEGY],
])('nestbox check agrees with a real start on %s, on a Fastify with %s', (route, options) => {
  const main = MAIN.replace("Get('pots')", () => route)
    .replace('{ FastifyAdapter }', '{ FastifyAdapter, RouteConstraints }')
    .replace('Adapter()', `Adapter(${options})`)
    .replace('app.listen(0);', "app.listen(0, '127.0.0.1'); process.exit(0);");
  const { problems } = reportOn(main);
  const starts = spawnSync(process.execPath, ['.generated/main.mjs']).status === 0;
  expect(problems).toMatchObject(starts ? [] : [{ code: 'INVALID_ROUTE' }]);
  expect(starts).toBe(options !== '{}');
});
