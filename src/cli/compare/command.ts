import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { messageOf } from '../../errors/names';
import { type Package, binOf, installedPackage, packageAround } from '../../host/packages';
import { lastLines, printableJson } from '../printable';
import { Refusal } from '../../errors/refusal';
import { printRefusal } from '../refusal';
import { installLine, withOwnCommand } from './install-line';
import { formatReport } from './report/format-report';
import { runRounds } from './rounds';
import { findCommand } from './script/find-command';

const HELP = `Usage: nestbox compare [--fast] [--json] [runner and its arguments]

Runs your suite on @nestjs/testing and on nestbox. Reports the tests and the coverage that differ,
the times, the warnings and the lines to add to your config. It changes nothing in the project.

  nestbox compare                             the runner and config of the "test" script
  nestbox compare -- src/orders               the same, with more arguments
  nestbox compare npm run test:e2e            another script
  nestbox compare jest -c test/jest-e2e.json  jest or vitest; what follows is passed to it

  --fast     on Vitest, turn on reuse for the nestbox side
  --json     print the report as JSON
  --version  print the version
  --help     print this

Exit code: 0 if every outcome agrees, 1 if one differs, 2 if it could not compare.
`;

/** Runs `nestbox compare`, and gives its exit code. */
export async function compare(args: readonly string[]): Promise<number | undefined> {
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
  try {
    const unknown = options.find((it) => it !== '--fast' && it !== '--json');
    if (unknown) {
      const fix = `see \`npx nestbox compare --help\`. To pass it to the runner: npx nestbox compare -- ${unknown}`;
      throw new Refusal(`${unknown} is not an option.`, fix);
    }
    const command = findCommand(args.slice(options.length), process.cwd(), process.env);
    const installed = installedPackage('nestbox', command.cwd);
    if (installed && installed.directory !== packageAround(__dirname)!.directory) return handOver(installed);
    const report = await runRounds(command, options.includes('--fast'), interruption.signal);
    process.stdout.write(json ? `${printableJson(report)}\n` : formatReport(report));
    return report.status === 'agree' ? 0 : 1;
  } catch (error) {
    if (interruption.signal.aborted) return interruption.signal.reason as number;
    // Node's own code for an uncaught error is 1, which here would mean a difference.
    const refusal = error instanceof Refusal ? error : new Refusal(messageOf(error), 'mend that, and try again.');
    const [cause, fix, detail] = [refusal.message, withOwnCommand(refusal.fix), lastLines(refusal.detail)];
    return printRefusal('compare', { cause, fix, detail }, json);
  }
}

/** The specs will get the project's own copy of nestbox, so it is that copy's command that compares. */
function handOver(installed: Package): undefined {
  if (!installed.manifest.bin) throw new Refusal("the project's nestbox is older than this command.", installLine());
  createRequire(__filename)(binOf(installed, 'nestbox'));
}
