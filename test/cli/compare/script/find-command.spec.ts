import { join } from 'node:path';
import { type Command, findCommand } from '../../../../src/cli/compare/script/find-command';
import { project } from '../../project';

function find(test: string, words: string[] = [], others: Record<string, string> = {}): Command {
  const files = {
    'package.json': { scripts: { test, ...others } },
    'api/a.spec.js': '',
    'api/b.spec.js': '',
    'node_modules/dotenv-cli/package.json': { bin: { dotenv: 'cli.js' } },
  };
  return findCommand(words, project(files, ['jest', 'vitest']), { WORKERS: '3', FLAGS: '-i --ci' });
}

describe('the "test" script', () => {
  it.each<[string, Partial<Command>]>([
    ['jest', { runner: 'jest', args: [] }],
    ['npx --no-install vitest --project unit', { runner: 'vitest', args: ['--project', 'unit'] }],
    ['yarn jest -i', { args: ['-i'] }],
    ['pnpm exec jest -i', { args: ['-i'] }],
    [`jest -t 'a; b' "c \\"d\\" \\.e" f\\ g ''`, { args: ['-t', 'a; b', 'c "d" \\.e', 'f g', ''] }],
    ['jest "^(?!x).*\\.ts$" --maxWorkers=\'50%\'', { args: ['^(?!x).*\\.ts$', '--maxWorkers=50%'] }],
    ["jest -w $WORKERS ${NONE:-x} $NONE $FLAGS '$WORKERS'", { args: ['-w', '3', 'x', '-i', '--ci', '$WORKERS'] }],
    ['jest api/*.spec.js "api/*" none/*', { args: ['api/a.spec.js', 'api/b.spec.js', 'api/*', 'none/*'] }],
    ['jest -i 2>&1 > out.log | tee x # why', { args: ['-i'], leftOut: ['tee x'] }],
    ['TZ=UTC cross-env A="1 2" jest', { assigned: { TZ: 'UTC', A: '1 2' } }],
    ['A=1 tsc && export B=2 && jest $B', { assigned: { B: '2' }, args: ['2'], leftOut: ['tsc'] }],
    ['cross-env-shell "A=1 jest -i"', { assigned: { A: '1' }, args: ['-i'] }],
    ['node --experimental-vm-modules ./node_modules/jest/bin/jest.js', { nodeFlags: ['--experimental-vm-modules'] }],
    [
      'node --inspect-brk -r ts-node/register --env-file=.env node_modules/.bin/vitest run',
      { runner: 'vitest', nodeFlags: ['-r', 'ts-node/register', '--env-file=.env'], args: ['run'] },
    ],
    ['dotenv -e .env.test -- jest -i', { loaders: [['dotenv', '-e', '.env.test', '--']], args: ['-i'] }],
    ['jest && echo $(date)', { leftOut: ['echo $(date)'] }],
  ])('may be %s', (script, expected) => {
    expect(find(script)).toMatchObject(expected);
  });

  it('is followed through other scripts, with their arguments', () => {
    const others = { preunit: 'make', unit: 'A=1 yarn base --ci', base: 'jest', lint: 'eslint .' };
    expect(find('npm run -s unit -- -i && run-s lint', ['--', "it's; $x"], others)).toMatchObject({
      args: ['--ci', '-i', "it's; $x"],
      assigned: { A: '1' },
      leftOut: ['npm run preunit', 'eslint .'],
    });
    expect(find('jest', ['npm', 'test', '--', "it's; $x"]).args).toEqual(["it's; $x"]);
  });

  it('keeps its backslashes on Windows', () => {
    const real = Object.getOwnPropertyDescriptor(process, 'platform')!;
    Object.defineProperty(process, 'platform', { value: 'win32', configurable: true });
    try {
      expect(find(String.raw`jest -c .\test\e2e.json "a b\c"`).args).toEqual(['-c', '.\\test\\e2e.json', 'a b\\c']);
    } finally {
      Object.defineProperty(process, 'platform', real);
    }
  });

  it('may change the folder', () => {
    expect(find('cd api && jest').cwd.endsWith(join('/', 'api'))).toBe(true);
  });

  it('gives its variables and Node flags, but not its arguments, to a runner that is named', () => {
    expect(find('A=1 node --expose-gc node_modules/.bin/jest src', ['jest', '-c', 'e2e.json'])).toMatchObject({
      assigned: { A: '1' },
      nodeFlags: ['--expose-gc'],
      args: ['-c', 'e2e.json'],
    });
  });

  it.each([
    ['mocha', 'starts neither Jest nor Vitest'],
    ['echo jest', 'starts neither'],
    ['npm test', 'starts neither'],
    ['npm run unit --workspaces', 'starts neither'],
    ['jest $(cat files)', 'has `$(cat files)`, which only a shell can read'],
    ['jest "open', 'only a shell'],
    ['(cd api; jest)', 'only a shell'],
    ['source .env && jest', 'only a shell'],
    ['env-cmd jest', 'env-cmd is not installed'],
  ])('is refused if it is %s', (script, cause) => {
    expect(() => find(script, [], { unit: 'jest' })).toThrow(cause);
  });

  it('is refused if it has two runs, with the command for each', () => {
    const fix = 'compare each run:\n  npx nestbox compare npm run unit\n  npx nestbox compare A=1 jest -c e2e.json';
    expect(() => find('npm run unit && A=1 jest -c e2e.json', [], { unit: 'jest' })).toThrow(
      expect.objectContaining({ fix }),
    );
  });
});
