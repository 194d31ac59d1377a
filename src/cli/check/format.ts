import { formatProblem } from '../../errors/errors';
import { counted, printable, printableLines } from '../printable';
import type { Findings, NamedRoute } from './job';

export type Report = Findings & { readonly status: 'sound' | 'broken' | 'error'; readonly file: string };

/** `--json` has all of it. */
const METADATA_WIDTH = 80;

export function formatReport({ status, file, module, counts, problems, warnings, notes, routes }: Report): string {
  const subject = module ? `${module} (${file})` : file;
  const size = Object.entries(counts ?? {}).map(([nouns, count]) => counted(count, nouns.slice(0, -1)));
  const verdicts = {
    sound: `${subject} is sound: ${size.join(', ')}`,
    broken: `${counted(problems.length, 'problem')} in ${subject}`,
    error: `${subject} could not be checked in full`,
  };
  const parts = [
    routes && table(routes),
    ...warnings.map(({ code, message }) => `Warning ${code}  ${message.replaceAll('\n', '\n   ')}`),
    ...problems.map(formatProblem),
    notes.map((note) => `Note: ${note}`).join('\n'),
    `${verdicts[status]}${warnings.length > 0 ? `, with ${counted(warnings.length, 'warning')}` : ''}.`,
  ];
  return printableLines(parts.filter(Boolean).join('\n\n'));
}

function table(routes: readonly NamedRoute[]): string {
  if (routes.length === 0) return 'There are no HTTP routes.';
  const rows = [
    ['Method', 'Path', 'Handler', 'Guards', 'Metadata'],
    ...routes.map((it) => [
      it.method,
      it.path,
      `${it.controller}.${it.handler}`,
      it.guards.join(', ') || '(none)',
      metadataOf(it),
    ]),
  ].map((row) => row.map(printable));
  const widths = [0, 1, 2, 3].map((column) => rows.reduce((most, row) => Math.max(most, row[column]!.length + 2), 0));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('')
        .trimEnd(),
    )
    .join('\n');
}

/** The shortest first, so that a large value such as a contract hides no other. */
function metadataOf({ metadata }: NamedRoute): string {
  // `Reflector.createDecorator` makes up a key in each process, which tells the reader nothing.
  const label = (key: string): string => (/^[\da-f]{21}$/.test(key) ? '' : `${key}=`);
  const entries = Object.entries(metadata).map(([key, value]) => label(key) + JSON.stringify(value));
  const text = entries.sort((a, b) => a.length - b.length).join(' ');
  return text.length > METADATA_WIDTH ? `${text.slice(0, METADATA_WIDTH - 1)}…` : text;
}
