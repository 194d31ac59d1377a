import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { BROKEN, COMPILERS, SOUND, built, check, starting } from './support';

const withModule = (text: string) => built({ 'dist/app.module.js': text });

describe('finding the module', () => {
  it.each(Object.keys(COMPILERS))('reads it from main.js, which it does not run: %s', (format: any) => {
    const files = {
      'tsconfig.build.json': '{ "extends": "./base", /* a comment */ }',
      'base.json': { compilerOptions: { outDir: './out' } },
      'out/src/main.js': starting('Shop', './shop.js', '.register()'),
      'out/src/shop.js': `@Injectable() class Tea {}
        @Module({}) export class Shop { static register() { return { module: Shop, providers: [Tea] }; } }`,
    };
    expect(check(built(files, format))).toEqual({
      status: 0,
      stdout: 'Shop.register() (out/src/shop.js) is sound: 1 module, 1 provider, 0 controllers.\n',
      stderr: '',
    });
  });

  it('checks the default application of a monorepo, or the one that is named', () => {
    const application = (name) => ({ type: 'application', sourceRoot: `apps/${name}/src` });
    const root = built({
      'nest-cli.json': { sourceRoot: 'apps/api/src', projects: { api: application('api'), jobs: application('jobs') } },
      'dist/apps/api/src/app.module.js': SOUND,
      'dist/apps/jobs/src/jobs.module.js': BROKEN,
    });
    expect(check(root)).toMatchObject({ status: 0, stdout: expect.stringContaining('Not checked: jobs.') });
    expect(check(root, '--project', 'jobs').status).toBe(1);
    expect(check(root, '--project', 'web')).toMatchObject({ status: 2, stderr: expect.stringContaining('api, jobs') });
  });

  it('does not pass an empty class whose register() has the providers', () => {
    const text = `@Injectable() class Tea { constructor(@Inject('water') water) {} }
      @Module({}) export class AppModule { static register() { return { module: AppModule, providers: [Tea] }; } }`;
    expect(check(withModule(text)).status).toBe(1);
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
    expect(check(root).stdout).toMatch(/^AppModule \(root\.js\) is sound/);
  });

  it('points to --main if main.js imports other files of the project', () => {
    const main = `import './tracing.js'; ${starting('AppModule', './app.module.js')}`;
    const root = built({ 'dist/main.js': main, 'dist/tracing.js': '', 'dist/app.module.js': SOUND });
    expect(check(root).stdout).toMatch(/main\.js imports other files.*--main/);
  });

  it('notes a build that is older than its source', () => {
    const root = built({ 'dist/app.module.js': SOUND, 'src/tea.ts': '', 'src/tea.spec.ts': '' });
    const age = (file: string, time: number) => utimesSync(join(root, file), time, time);
    age('dist/app.module.js', 2000);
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

  it('warns of an error that nothing catches', () => {
    const { stdout } = check(withModule(`Promise.reject(new Error('no broker')); ${SOUND}`));
    expect(stdout).toMatch(/Warning NOT_CHECKED .*no broker/);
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
      'dist/app.module.js':
        "import { LogModule } from 'log'; @Module({ imports: [LogModule] }) export class AppModule {}",
      'node_modules/log/index.js': '@Module({}) export class LogModule { configure() { this.options.level; } }',
    });
    expect(check(root, '--strict')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('1 part could not be checked'),
    });
  });

  it('rests on the variables of --env-file', () => {
    const text = `if (!process.env.URL) throw new Error('URL is unset'); ${SOUND}`;
    expect(
      check(built({ 'dist/app.module.js': text, vars: '\uFEFF  \n  # the server\nURL=x' }), '--env-file', 'vars')
        .status,
    ).toBe(0);
  });
});

it('prints the routes with their guards, and a name as text', () => {
  const root = built({
    'dist/app.module.js': `import { Jwt } from './setup.js'; @Injectable() class Roles { canActivate() {} }
      @Controller('tea') class Tea { @Get() list() {} @Get('by/:kind') @UseGuards(Roles) ['one\\x1b[2J']() {} }
      @Module({ controllers: [Tea], providers: [Jwt] }) export class AppModule {}`,
    'dist/setup.js': `@Injectable() export class Jwt { canActivate() {} }
      export function setUp(app) { app.setGlobalPrefix('api').useGlobalGuards(app.get(Jwt)); }`,
  });
  expect(check(root, '--routes', '--setup', 'dist/setup.js').stdout).toMatchSnapshot();
  expect(check(root, '--routes').stdout).toMatch(/\/tea +Tea\.list +\(none\)[^]*--setup/);
});

describe('exit code 2', () => {
  const module = (text) => ({ 'dist/app.module.js': text });
  const main = { 'dist/main.js': `${starting('AppModule', './app.module.js')} export const port = 1;` };

  it.each<[string, Record<string, any>, string[], RegExp]>([
    ['no build', {}, [], /no build in dist\.\nFix: .*nest build/],
    [
      'a bundle, even beside a module of an earlier build',
      { ...module(SOUND), 'dist/main.js': 'var __webpack_modules__;' },
      [],
      /is a bundle.*\nFix: use --main/,
    ],
    ['an empty root', module('@Module({ imports: [] }) export class AppModule {}'), [], /AppModule is empty/],
    ['a source file', {}, ['src/app.module.ts'], /is a source file/],
    ['a missing file', {}, ['dist/none.js'], /no file dist\/none\.js/],
    ['no such export', module(SOUND), ['dist/app.module.js#Shop'], /no module named Shop\. Its exports are: AppModule/],
    ['no module', module('export const port = 1;'), [], /exports no module/],
    ['main.js', { ...module(SOUND), ...main }, ['dist/main.js'], /would start the application/],
    [
      'a file that imports main.js',
      { ...module(`import './main.js'; ${SOUND}`), ...main },
      [],
      /main\.js starts an app/,
    ],
    [
      'a file that throws',
      module("throw new Error('no URL');"),
      [],
      /app\.module\.js:\d+ threw .*no URL\nFix: .*--env-file/,
    ],
    ['a file that exits', module('process.exit(0);'), [], /ended with code 0/],
    ['a file that hangs', module('for (;;);'), ['--timeout', '0.5'], /still loading after 0\.5 s/],
    [
      'a module that is rejected',
      module("@Module({ imports: [Promise.reject(new Error('no PORT'))] }) export class AppModule {}"),
      [],
      /no PORT/,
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
