import { constants } from 'node:os';
import { Refusal } from '../../errors/refusal';
import { packageAround } from '../../host/packages';
import { printableJson } from '../printable';
import { printRefusal, refusedBy } from '../refusal';
import { formatReport } from './report/format-report';
import { runRounds } from './rounds';
import { type Command, commandFor } from './user-command';

const HELP = `Usage: nestbox compare [--fast] [--json] [command]

Runs your test command with and without nestbox, which has to be in the runner's config. Reports the
tests and the coverage that differ, the times and the warnings. It writes no snapshot.

  nestbox compare                             the "test" script
  nestbox compare -- src/orders               the same, with more arguments
  nestbox compare npm run test:e2e            another script
  nestbox compare jest -c test/jest-e2e.json  any command that starts Jest or Vitest

  --fast     on Vitest, turn on reuse for the nestbox side
  --json     print the report as JSON
  --version  print the version
  --help     print this

Exit code: 0 if every outcome agrees, 1 if one differs, 2 if it could not compare.
`;

/** Runs `nestbox compare`, and gives its exit code. */
export async function compare(args: readonly string[]): Promise<number> {
  const end = args.findIndex((it) => it === '--' || !it.startsWith('-'));
  const options = end < 0 ? args : args.slice(0, end);
  if (options.some((it) => /^(--help|-h|--version)$/.test(it))) {
    process.stdout.write(options.includes('--version') ? `${packageAround(__dirname)!.manifest.version}\n` : HELP);
    return 0;
  }
  const json = options.includes('--json');
  const interruption = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const)
    process.on(name, () => interruption.abort(128 + constants.signals[name]));
  let command: Command | undefined;
  try {
    const unknown = options.find((it) => it !== '--fast' && it !== '--json');
    if (unknown) {
      const fix = `see \`npx nestbox compare --help\`. To pass it to the runner: npx nestbox compare -- ${unknown}`;
      throw new Refusal(`${unknown} is not an option.`, fix);
    }
    command = commandFor(args.slice(options.length));
    const report = await runRounds(command, options.includes('--fast'), interruption.signal);
    process.stdout.write(json ? `${printableJson(report)}\n` : formatReport(report));
    return report.status === 'agree' ? 0 : 1;
  } catch (error) {
    if (interruption.signal.aborted) return interruption.signal.reason as number;
    // Node's own code for an uncaught error is 1, which here would mean a difference.
    const { code, path } = error as NodeJS.ErrnoException;
    const notFound = {
      cause: `there is no program ${path}.`,
      fix: 'install it, or name the command that runs your tests.',
    };
    return printRefusal('compare', code === 'ENOENT' && path === command?.[0] ? notFound : refusedBy(error), json);
  }
}
