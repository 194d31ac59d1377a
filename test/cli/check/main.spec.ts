import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readdirSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { REPOSITORY } from '../project';
import { COMPILERS, built, check } from './support';

const MODULES = `import { writeFileSync } from 'node:fs';
  export const mark = () => writeFileSync('ran', '');
  class Defaults { get inherited() { mark(); } }
  @Injectable() export class Settings extends Defaults {
    field = false; constructor() { super(); mark(); } get() { mark(); } get own() { mark(); }
  }
  @Injectable() export class Jwt { canActivate() {} }
  @Injectable() class Tea { constructor(@Inject('water') water) {} }
  @SetMetadata('roles', ['cook']) @Controller('pots') export class Pots { @Get() list() {} }
  @Module({ providers: [Tea] }) export class Broken {}
  @Module({ providers: [Settings], controllers: [Pots] }) export class App {
    static with(...imports) { return { module: App, imports }; }
  }`;
const CREATE = 'const app = await NestFactory.create(App);';
const LISTEN = 'await app.listen(0); mark();';
const inThread = (file: string) => `await new Promise((done) =>
  new (require('node:worker_threads').Worker)('${file}', { execArgv: [], env: {} }).on('exit', done));`;

function entry(body: string, { before = '', files = {}, format = 'CommonJS' as keyof typeof COMPILERS } = {}) {
  const main = `${before} import { NestFactory } from '@nestjs/core';
    import { App, Broken, Jwt, Pots, Settings, mark } from './modules.js';
    async function bootstrap() { ${body} } bootstrap();`;
  return built({ 'dist/modules.js': MODULES, 'dist/main.js': main, ...files }, format);
}

/** The report, once it is clear that no provider was built and that nothing ran after listen(). */
function reportOf(root: string, ...args: string[]) {
  const { status, stdout } = check(root, '--json', ...args);
  expect(existsSync(join(root, 'ran'))).toBe(false);
  return { ...JSON.parse(stdout), exit: status };
}

it.each(Object.keys(COMPILERS))('lists the routes as the entry file has set them up by init(): %s', (format: any) => {
  const body = `${CREATE} await app.useGlobalGuards(new Jwt()).setGlobalPrefix('api').init();
    app.useGlobalGuards(new Jwt()).setGlobalPrefix('late'); await app.listen(app.get(Settings).get()); mark();`;
  const root = entry(body, { format });
  expect(check(root, '--routes', '--strict')).toEqual({
    status: 0,
    stderr: '',
    stdout: `Method  Path       Handler    Guards  Metadata
GET     /api/pots  Pots.list  Jwt     roles=["cook"]

Note: 1 part could not be checked without built providers. --json has them under "unchecked".

App (dist/main.js) is sound: 1 module, 1 provider, 1 controller.
`,
  });
  expect(existsSync(join(root, 'ran'))).toBe(false);
});

it('lists metadata whose key is a symbol', () => {
  const body = `SetMetadata(Symbol('isPublic'), true)(Pots); ${CREATE} ${LISTEN}`;
  expect(check(entry(body), '--routes').stdout).toContain('roles=["cook"] Symbol(isPublic)=true');
});

describe('the verdict', () => {
  const context = 'const context = await NestFactory.createApplicationContext';
  const lenient = 'const app = await NestFactory.create(App, { abortOnError: false });';
  it.each<[string, string, string[]]>([
    [
      'a root that is built from arguments',
      `const app = await NestFactory.create(App.with(Broken)); mark();`,
      ['MISSING_PROVIDER'],
    ],
    [
      'a lookup whose error is caught, at which Nest exits',
      `${CREATE} try { app.get(Jwt); } catch {} ${LISTEN}`,
      ['MISSING_PROVIDER'],
    ],
    ['the same without abortOnError', `${lenient} try { app.get(Jwt); } catch {} ${LISTEN}`, []],
    [
      'a lookup that ends in process.exit()',
      `${CREATE} await app.resolve(Jwt).catch(() => process.exit(1));`,
      ['MISSING_PROVIDER'],
    ],
    ['a module that is not imported', `${CREATE} app.select(Broken); ${LISTEN}`, ['MISSING_PROVIDER']],
    ['a strict lookup in the root', `${CREATE} app.get(Settings, { strict: true }); ${LISTEN}`, []],
    [
      'a microservice',
      `const app = await NestFactory.createMicroservice(App, {}); app.useGlobalGuards(new Jwt()); ${LISTEN}`,
      [],
    ],
    [
      'a context that does a job',
      `${context}(App); await context.get(Settings).get(); await context.close(); process.exit(0);`,
      [],
    ],
    [
      'an application after a context',
      `${context}(App); await context.close(); await NestFactory.create(Broken);`,
      ['MISSING_PROVIDER'],
    ],
    [
      'a second application',
      `${CREATE} const other = await NestFactory.create(App.with()); ${LISTEN} await other.listen(0);`,
      [],
    ],
    ['a server of its own', `${CREATE} await app.init(); require('node:http').createServer().listen(0, mark);`, []],
    ['a file that asks whether it is the main one', `if (require.main !== module) return; ${CREATE} ${LISTEN}`, []],
  ])('on %s', (_, body, codes) => {
    const { problems, warnings, exit } = reportOf(entry(body));
    expect([problems.map(({ code }) => code), warnings, exit]).toEqual([codes, [], codes.length]);
  });

  it('rests on what the entry file loads first', () => {
    const body = `const app = await NestFactory.create(process.env.TEA ? Broken : App); ${LISTEN}`;
    const root = entry(body, { before: "import 'dotenv/config';", files: { '.env': 'TEA=1' } });
    expect(reportOf(root)).toMatchObject({ status: 'broken', module: 'Broken' });
  });

  it('only warns of a root that was made from what a provider gives', () => {
    const body = `${context}(App); await NestFactory.create(App.with(...(context.get(Settings).get() ? [Broken] : [])));`;
    expect(reportOf(entry(body))).toMatchObject({ exit: 0, warnings: [{ code: 'SUSPECT_DEPENDENCY' }] });
  });

  it('comes for a worker that keeps running, with a note', () => {
    const { exit, notes } = reportOf(entry(`${context}(App); setInterval(() => {}, 9);`));
    expect([exit, notes]).toEqual([0, [expect.stringContaining('still running')]]);
  });

  it('notes an application that is made after listen()', () => {
    const { notes } = reportOf(entry(`${CREATE} ${LISTEN} await NestFactory.createMicroservice(Broken);`));
    expect(notes).toEqual([expect.stringContaining('a call of NestFactory that was not reached')]);
  });

  it('finds an import cycle that only the order of the entry file opens', () => {
    const files = {
      'dist/hen.js': "import { Egg } from './egg.js'; export class Hen { lay() { return Egg; } }",
      'dist/egg.js': "import { Hen } from './hen.js'; export class Egg extends Hen {}",
    };
    const starting = (first) =>
      entry(`${CREATE} ${LISTEN}`, { before: `import './${first}.js';`, files, format: 'ES modules' });
    expect(reportOf(starting('hen')).problems).toMatchObject([{ code: 'IMPORT_CYCLE' }]);
    expect(reportOf(starting('egg')).problems).toEqual([]);
  });

  it('finds an import cycle in a bundle', () => {
    const bundle = 'var __webpack_modules__; (() => { Hen; })(); class Hen {}';
    expect(reportOf(built({ 'pack.cjs': bundle }), '--main', 'pack.cjs').problems).toMatchObject([
      { code: 'IMPORT_CYCLE' },
    ]);
  });
});

it.each([
  [true, []],
  [false, [{ code: 'SHADOWED_ROUTE' }]],
])('tells paths apart as its own Express does, with case sensitive routing %s', (isOn, warnings) => {
  const body = `@Controller('POTS') class Loud { @Get() list() {} }
    @Module({ controllers: [Pots, Loud] }) class Both {}
    const server = require(${JSON.stringify(require.resolve('express'))})().set('case sensitive routing', ${isOn});
    const app = await NestFactory.create(Both, new ExpressAdapter(server)); ${LISTEN}`;
  const root = entry(body, { before: "import { ExpressAdapter } from '@nestjs/platform-express';" });
  expect(reportOf(root)).toMatchObject({ exit: 0, warnings });
});

describe('a prefix', () => {
  const fromConfig = (load: string) =>
    entry(
      `const app = await NestFactory.create(App.with(ConfigModule.forRoot({ load: [${load}] })));
      app.setGlobalPrefix(app.get(ConfigService).get('http.prefix')); ${LISTEN}`,
      { before: "import { ConfigModule, ConfigService } from '@nestjs/config';" },
    );

  it('is read from the real ConfigService', () => {
    const { routes } = reportOf(fromConfig("() => ({ http: { prefix: 'v9' } })"), '--routes');
    expect(routes).toMatchObject([{ path: '/v9/pots', metadata: { roles: ['cook'] } }]);
  });

  it('is not checked, with exit code 2, if a load function throws', () => {
    const problems = [{ code: 'NOT_CHECKED', message: expect.stringContaining('no PREFIX') }];
    const root = fromConfig("() => { throw new Error('no PREFIX'); }");
    expect(reportOf(root)).toMatchObject({ exit: 2, status: 'error', problems });
  });

  it.each([
    ['async () => ({})', 'asynchronously'],
    ["() => require('node:child_process').execSync('touch ran')", 'refused to run'],
  ])('is not guessed if only the check cannot have the configuration: %s', (load, cause) => {
    const root = fromConfig(load);
    expect(reportOf(root)).toMatchObject({ exit: 0, warnings: [{ message: expect.stringContaining(cause) }] });
    expect(reportOf(root, '--routes')).toMatchObject({ exit: 2, cause: expect.stringContaining(cause) });
  });
});

describe('a value from a provider', () => {
  it.each([
    ['if (settings.field) app.useGlobalGuards(new Jwt());', 'useGlobalGuards() may depend on Settings.field'],
    ['if (settings.own) app.useGlobalGuards(new Jwt());', 'useGlobalGuards() may depend on Settings.own'],
    ['app.setGlobalPrefix(settings.own);', 'setGlobalPrefix() may depend on Settings.own'],
    ['app.setGlobalPrefix(settings.inherited.prefix);', 'setGlobalPrefix() may depend on Settings.inherited'],
  ])('decides no route in %s', (line, cause) => {
    const root = entry(`${CREATE} const settings = app.get(Settings); ${line} ${LISTEN}`);
    expect(reportOf(root, '--routes')).toMatchObject({ exit: 2, cause: expect.stringContaining(cause) });
  });

  const notesAfter = (lines: string) =>
    reportOf(entry(`${CREATE} const settings = app.get(Settings); ${lines} ${LISTEN}`), '--routes').notes.join();

  it.each([
    "if (settings.field === 'on') app.useGlobalGuards(new Jwt());",
    "if (settings.field) app.setGlobalPrefix('api');",
    "const { port, isNew } = settings.field; app.setGlobalPrefix(isNew ? 'v2' : 'v1'); app.enableCors({ port });",
  ])('gives a note on the routes in %s', (lines) => {
    expect(notesAfter(lines)).toMatch(/The routes may be wrong.* Settings\.field/);
  });

  it.each([
    "const port = settings.get('port'); app.setGlobalPrefix('api'); await app.listen(`${port}`);",
    "app.setGlobalPrefix('api').useGlobalGuards(new Jwt()); settings.get('a message for the log');",
  ])('gives none in %s', (lines) => {
    expect(notesAfter(lines)).not.toContain('may be wrong');
  });
});

describe('--routes beside a problem', () => {
  it('lists them where a provider is missing', () => {
    const body = `const app = await NestFactory.create(App.with(Broken)); app.setGlobalPrefix('api'); ${LISTEN}`;
    expect(reportOf(entry(body), '--routes')).toMatchObject({
      exit: 1,
      problems: [{ code: 'MISSING_PROVIDER' }],
      routes: [{ path: '/api/pots' }],
    });
  });

  it('says why not, where the graph cannot be shown to Nest', () => {
    const report = reportOf(entry('await NestFactory.create(App.with(undefined)); mark();'), '--routes');
    expect([report.exit, report.routes, report.notes]).toEqual([1, undefined, [expect.stringContaining('be listed')]]);
  });
});

describe('another NestFactory', () => {
  const START = "NestFactory.createApplicationContext(require('./modules.js').App, { logger: false })";

  it('may be loaded, and is stopped before it builds a provider', () => {
    const withCopy = (line: string) => {
      const root = entry(`const other = require('../lib/node_modules/@nestjs/core'); ${line} ${CREATE} ${LISTEN}`);
      const filter = (path: string) => !path.endsWith('.d.ts');
      cpSync(join(REPOSITORY, 'node_modules/@nestjs/core'), join(root, 'lib/node_modules/@nestjs/core'), {
        recursive: true,
        filter,
      });
      return reportOf(root);
    };
    expect(withCopy('debugger;').exit).toBe(0);
    expect(withCopy(`await other.${START};`)).toMatchObject({
      exit: 2,
      cause: expect.stringMatching(/^lib\/node_modules/),
    });
  });

  it('is stopped in a thread', () => {
    const files = { 'dist/thread.cjs': `require('@nestjs/core').${START};` };
    const root = entry(`${inThread('./dist/thread.cjs')} ${CREATE} ${LISTEN}`, { files });
    expect(reportOf(root)).toMatchObject({ exit: 2, cause: expect.stringContaining('nest-factory.js was starting') });
  });
});

it.each([
  ['the entry file', "require('./migrate.cjs');"],
  ['a thread', inThread('./dist/migrate.cjs')],
])('lets a native driver load, and refuses its use in %s', (_, line) => {
  // Any addon will do, under the name of a driver.
  const swc = readdirSync(join(REPOSITORY, 'node_modules/@swc')).find((name) => name.startsWith('core-'));
  const addon = require.resolve(`@swc/${swc}`);
  const files = {
    'node_modules/sqlite3/index.js': "module.exports = require('./addon.node');",
    'dist/migrate.cjs': `const driver = require('sqlite3');
      try { driver.getTargetTriple(); require('./modules.js').mark(); } catch {}`,
  };
  const root = entry(`${line} ${CREATE} ${LISTEN}`, { files });
  cpSync(addon, join(root, 'node_modules/sqlite3/addon.node'));
  expect(reportOf(root).notes).toEqual([expect.stringContaining('not allowed to use the native driver sqlite3')]);
});

it('lets no connection out, from a socket, fetch(), a thread or another program', async () => {
  const connected = jest.fn((socket) => socket.destroy());
  const server = createServer(connected).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const connect = `require('node:net').connect(${port}, '127.0.0.1').on('error', () => {})`;
  const root = entry(
    `await new Promise((done) => ${connect}.on('close', done));
    await fetch('http://127.0.0.1:${port}').catch(() => {});
    ${inThread('./connect.cjs')}
    try { require('node:child_process').execFileSync(process.execPath, ['connect.cjs']); } catch {}
    ${CREATE} ${LISTEN}`,
    { files: { 'connect.cjs': connect } },
  );
  const running = promisify(execFile)(process.execPath, [join(REPOSITORY, 'dist/cli.js'), 'check'], {
    cwd: root,
  });
  const { stdout } = await running.finally(() => server.close());
  expect(stdout).toMatch(new RegExp(`not allowed to connect to 127.0.0.1:${port}, run [^]*is sound`));
  expect(connected).not.toHaveBeenCalled();
});

it.each([
  [`${CREATE} app.setGlobalPrefix(app.get(Settings).field);`, /process\.env.*leave out --routes/],
  ["const app = await NestFactory.create(App.with(Promise.reject(new Error('no PORT'))));", /set the variables/],
])('prints one fix, which is for the command, after %s', (body, fix) => {
  const { status, stderr } = check(entry(`${body} ${LISTEN}`), '--routes');
  expect([status, stderr.match(/^Fix: .*/gm)]).toEqual([2, [expect.stringMatching(fix)]]);
});

describe('exit code 2', () => {
  const connecting =
    "await new Promise((done, fail) => require('node:net').connect('db.sock', done).on('error', fail));";
  it.each<[string, string, string[], RegExp]>([
    ['a connection before NestFactory', `${connecting} ${CREATE} ${LISTEN}`, [], /tried to connect to .*db\.sock/],
    ['a connection after it', `${CREATE} app.get(Settings).get(); ${connecting} ${LISTEN}`, [], /tried to connect/],
    [
      'a migration by another program',
      `require('node:child_process').execSync('touch ran');`,
      [],
      /tried to run touch ran/,
    ],
    [
      'a connection after a context',
      `await NestFactory.createApplicationContext(App); try { ${connecting} ${CREATE} } catch {}`,
      [],
      /tried to connect/,
    ],
    ['a file that starts nothing', '', [], /starts no application/],
    ['a file that exits', 'process.exit(3);', [], /main\.js:\d+ called process\.exit\(3\)/],
    ['a file that throws', "throw new Error('no PORT');", [], /main\.js:\d+ threw.*no PORT/],
    ['a set-up that throws', `${CREATE} app.useLogger(app.get(Settings)); throw new Error('no key');`, [], /no key/],
    ['an application that never listens', CREATE, [], /had not called listen\(\)/],
    [
      'a file that never ends',
      'setInterval(() => {}, 9);',
      ['--timeout', '0.5'],
      /had not got to listen\(\) after 0\.5 s/,
    ],
    [
      'a bundle that has Nest in it',
      "mark({ APPLICATION_START: 'Starting Nest application...' });",
      [],
      /has a copy of Nest/,
    ],
  ])('is for %s', (_, body, args, cause) => {
    const report = reportOf(entry(body), ...args);
    expect([report.exit, report.cause ?? report.problems[0].message]).toEqual([2, expect.stringMatching(cause)]);
  });
});
