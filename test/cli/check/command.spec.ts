import { utimesSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { BROKEN, COMPILERS, SOUND, built, check, checkWith, starting } from './support';

const MAIN = { 'dist/main.js': starting('AppModule', './app.module.js') };
const withModule = (text: string) => built({ ...MAIN, 'dist/app.module.js': text });

describe('finding the entry file', () => {
  it.each(Object.keys(COMPILERS))('follows the outDir that a tsconfig inherits: %s', (format: any) => {
    const files = {
      'tsconfig.build.json': '{ "extends": "./base", /* a comment */ }',
      'base.json': { compilerOptions: { outDir: './out' } },
      'out/src/main.js': starting('AppModule', './shop.js'),
      'out/src/shop.js': SOUND,
    };
    expect(check(built(files, format))).toEqual({
      status: 0,
      stdout: 'AppModule (out/src/main.js) is sound: 1 module, 1 provider, 0 controllers.\n',
      stderr: '',
    });
  });

  it('checks the default application of a monorepo, or the one that is named', () => {
    const application = (name) => ({ type: 'application', sourceRoot: `apps/${name}/src` });
    const root = built({
      'nest-cli.json': { sourceRoot: 'apps/api/src', projects: { api: application('api'), jobs: application('jobs') } },
      'dist/apps/api/src/app.module.js': SOUND,
      'dist/apps/api/src/main.js': starting('AppModule', './app.module.js'),
      'dist/apps/jobs/src/jobs.module.js': BROKEN,
      'dist/apps/jobs/src/main.js': starting('AppModule', './jobs.module.js'),
    });
    expect(check(root)).toMatchObject({ status: 0, stdout: expect.stringContaining('Not checked: jobs.') });
    expect(check(root, '--project', 'jobs').status).toBe(1);
    expect(check(root, '--project', 'web')).toMatchObject({ status: 2, stderr: expect.stringContaining('api, jobs') });
  });

  it.each<[string, Record<string, any>, string]>([
    ['.nest-cli.json', { '.nest-cli.json': '\uFEFF{ "entryFile": "server.js", /* a comment */ }' }, 'dist/server.js'],
    [
      "SWC's outDir",
      { 'nest-cli.json': { compilerOptions: { builder: { type: 'swc', options: { outDir: 'out' } } } } },
      'out/main.js',
    ],
    [
      "a bundler's configPath",
      {
        'nest-cli.json': { compilerOptions: { builder: { type: 'webpack', options: { configPath: 'pack.cjs' } } } },
        'pack.cjs': 'module.exports = {};',
      },
      'dist/main.js',
    ],
    [
      'a tsconfig that extends a package',
      {
        'tsconfig.json': { extends: 'base' },
        'node_modules/base/tsconfig.json': { compilerOptions: { outDir: '${configDir}/out' } },
      },
      'out/main.js',
    ],
    [
      'a tsconfig whose base is not installed',
      { 'tsconfig.json': { extends: 'base', compilerOptions: { outDir: 'out' } } },
      'out/main.js',
    ],
  ])('follows %s', (_, config, entry) => {
    const root = built({ ...config, [entry]: starting('AppModule', '../root.js'), 'root.js': SOUND });
    expect(check(root).stdout).toContain(`AppModule (${entry}) is sound`);
  });

  it('offers the `main` of package.json, and runs the file that --main names', () => {
    const server = starting('AppModule', './root.js');
    const root = built({ 'package.json': { main: 'lib/server' }, 'lib/server.js': server, 'lib/root.js': SOUND });
    expect(check(root)).toMatchObject({ status: 2, stderr: expect.stringContaining('check --main lib/server.js') });
    expect(check(root, '--main', 'lib/server.js').status).toBe(0);
  });

  it('notes a build that is older than its source', () => {
    const root = built({ ...MAIN, 'dist/app.module.js': SOUND, 'src/tea.ts': '', 'src/tea.spec.ts': '' });
    const age = (file: string, time: number) => utimesSync(join(root, file), time, time);
    for (const file of ['dist/app.module.js', 'dist/main.js']) age(file, 2000);
    expect(check(root).stdout).toContain('The build is older than src/tea.ts.');
    age('src/tea.ts', 1000);
    expect(check(root).stdout).not.toContain('older');
  });
});

describe('the verdict', () => {
  it('is 1 for a problem, which has its fix', () => {
    const root = withModule(BROKEN);
    expect(check(root)).toMatchSnapshot();
    expect(JSON.parse(check(root, '--json').stdout)).toMatchObject({
      status: 'broken',
      problems: [{ code: 'MISSING_PROVIDER', path: ['AppModule', 'Tea', 'water'] }],
    });
  });

  it.each(['ES modules', 'SWC'] as const)('is 1 for an import cycle that crashes Node: %s', (format) => {
    const side = (own, other) => `import { ${other} } from './${other}.js';
      @Injectable() export class ${own} { constructor(@Inject(forwardRef(() => ${other})) other: ${other}) {} }`;
    const module = "import { Hen } from './Hen.js'; @Module({ providers: [Hen] }) export class AppModule {}";
    const files = {
      'dist/Hen.js': side('Hen', 'Egg'),
      'dist/Egg.js': side('Egg', 'Hen'),
      'dist/app.module.js': module,
      ...MAIN,
    };
    const { status, stdout } = check(built(files, format));
    expect(stdout).toMatch(/IMPORT_CYCLE[^]*dist\/Egg\.js → dist\/Hen\.js → dist\/Egg\.js\n +Fix: .*Ref<Hen>/);
    expect(status).toBe(1);
  });

  it('comes although a file leaves a timer, and what the file prints stays out of the report', () => {
    const { status, stdout, stderr } = check(
      withModule(`setInterval(() => {}, 9); console.log('hi'); ${SOUND}`),
      '--json',
    );
    expect([status, JSON.parse(stdout).status, stderr]).toEqual([0, 'sound', 'hi\n']);
  });

  it.each([
    ['', 2],
    ["process.on('unhandledRejection', () => {});", 0],
    ["process.on('unhandledRejection', () => {}); process.nextTick(() => { throw new Error('no broker'); });", 2],
    ["require('node:net').connect('broker.sock').on('error', () => {});", 0],
  ])('tells of an error that nothing catches, and fails if a real start would: %s', (line, status) => {
    expect(check(withModule(`${line} Promise.reject(new Error('no broker')); ${SOUND}`))).toMatchObject({
      status,
      stdout: expect.stringMatching(/NOT_CHECKED .*no broker/),
    });
  });

  it("comes for a file that registers hooks of Node's loader, which have a thread", () => {
    const text = `require('node:module').register('data:text/javascript,export {}'); ${SOUND}`;
    expect(check(withModule(text))).toMatchObject({ status: 0, stderr: '' });
  });

  it('is 1 for a warning only under --strict', () => {
    const root = withModule(
      'class Tea { constructor(cups) {} } @Module({ providers: [Tea] }) export class AppModule {}',
    );
    expect([check(root).status, check(root, '--strict').status, check(withModule(SOUND), '--strict').status]).toEqual([
      0, 1, 0,
    ]);
  });

  it("only counts a package's configure() that reads its options", () => {
    const root = built({
      ...MAIN,
      'dist/app.module.js':
        "import { LogModule } from 'log'; @Module({ imports: [LogModule] }) export class AppModule {}",
      'node_modules/log/index.js': '@Module({}) export class LogModule { configure() { this.options.level; } }',
    });
    expect(check(root, '--strict')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('1 part could not be checked'),
    });
  });

  it('warns of a package that only NODE_PATH has', () => {
    const root = built({
      ...MAIN,
      'dist/app.module.js': `import 'hoisted/deep.js'; import 'own'; import 'rxjs'; ${SOUND}`,
      'dist/own/index.js': '',
      'store/node_modules/hoisted/deep.js': '',
      'store/node_modules/rxjs/index.js': '',
    });
    const env = { NODE_PATH: [join(root, 'store/node_modules'), 'dist'].join(delimiter) };
    expect(JSON.parse(checkWith({ env }, root, '--json').stdout).warnings).toMatchObject([
      { code: 'SUSPECT_DEPENDENCY', message: expect.stringMatching(/^hoisted was found only through NODE_PATH/) },
    ]);
  });

  it('rests on the variables of --env-file', () => {
    const text = `if (!process.env.URL) throw new Error('URL is unset'); ${SOUND}`;
    expect(
      check(
        built({ ...MAIN, 'dist/app.module.js': text, vars: '\uFEFF  \n  # the server\nURL=x' }),
        '--env-file',
        'vars',
      ).status,
    ).toBe(0);
  });
});

it('prints the routes with their guards, and a name as text', () => {
  const root = built({
    'dist/app.module.js': `@Injectable() export class Jwt { canActivate() {} } @Injectable() class Roles { canActivate() {} }
      @SetMetadata('contract', { fields: Array(300).fill('name') }) @Controller('tea') class Tea {
        @SetMetadata('isPublic', true) @Get() list() {}
        @Get('by/:kind') @UseGuards(Roles) ['one\\x1b[2J']() {}
      }
      @Module({ controllers: [Tea], providers: [Jwt] }) export class AppModule {}`,
    'dist/main.js': `import { NestFactory } from '@nestjs/core'; import { AppModule, Jwt } from './app.module.js';
      NestFactory.create(AppModule).then((app) => app.setGlobalPrefix('api').useGlobalGuards(app.get(Jwt)).listen(0));`,
  });
  expect(check(root, '--routes').stdout).toMatchSnapshot();
});

describe('exit code 2', () => {
  const module = (text) => ({ ...MAIN, 'dist/app.module.js': text });
  const validating = (validate: string) =>
    module(`import { ConfigModule } from '@nestjs/config';
      @Module({ imports: [${validate}] }) export class AppModule {}`);

  it.each<[string, Record<string, any>, string[], RegExp]>([
    ['no build', {}, [], /no build in dist\.\nFix: .*nest build/],
    ['a build without an entry file', { 'dist/app.module.js': SOUND }, [], /no entry file.*\nFix: .*--main <file>/],
    ['a source file', {}, ['--main', 'src/main.ts'], /is a source file/],
    ['a missing file', {}, ['--main', 'dist/none.js'], /no file dist\/none\.js/],
    ["a module's file", module(SOUND), ['--main', 'dist/app.module.js'], /starts no application/],
    [
      'a file that throws',
      module("throw new Error('no URL');"),
      [],
      /app\.module\.js:\d+ threw .*no URL\nFix: .*--env-file/,
    ],
    ['a file that hangs', module('for (;;);'), ['--timeout', '0.5'], /had not got to listen\(\) after 0\.5 s/],
    ['a module that is rejected', validating("Promise.reject(new Error('no PORT'))"), [], /no PORT/],
    [
      'a validate that exits',
      validating('ConfigModule.forRoot({ validate: () => process.exit(4) })'),
      [],
      /app\.module\.js:\d+ called process\.exit\(4\).*\nFix: .*--env-file/,
    ],
    [
      'a module that exits later',
      validating('new Promise(setImmediate).then(() => process.exit(4))'),
      [],
      /app\.module\.js:\d+ called process\.exit\(4\)/,
    ],
    ['a broken config', { 'nest-cli.json': '{' }, [], /nest-cli\.json cannot be read/],
    ['an unknown option', {}, ['--fast'], /--fast/],
    ['a wrong timeout', {}, ['--timeout', 'soon'], /takes seconds/],
  ])('is for %s', (_, files, args, message) => {
    const { status, stdout, stderr } = check(built(files), ...args, '--json');
    expect(stderr).toMatch(message);
    expect([status, JSON.parse(stdout).status]).toEqual([2, 'error']);
  });
});
