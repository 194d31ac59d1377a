import { formatProblem } from '../../metadata/errors/errors';
import type { Findings, NamedRoute, Refusal } from './job';

export interface Report extends Findings {
  readonly status: 'sound' | 'broken' | 'error';
  readonly file: string;
}

/** Writes each character that could steer a terminal as its JSON escape. Newlines stay. */
export function harmless(text: string): string {
  return text.replace(
    /(?!\n)[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu,
    (it) => `\\u${it.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatReport({ status, file, module, counts, problems, warnings, notes, routes }: Report): string {
  const subject = module ? `${module} (${file})` : file;
  const size = Object.entries(counts ?? {}).map(([nouns, count]) => counted(count, nouns.slice(0, -1)));
  const verdicts = {
    sound: `${subject} is sound: ${size.join(', ')}`,
    broken: `${counted(problems.length, 'problem')} in ${subject}`,
    error: `${subject} could not be checked in full`,
  };
  const parts = [
    ...(routes ? [table(routes)] : []),
    ...warnings.map(({ code, message }) => `Warning ${code}  ${message.replaceAll('\n', '\n   ')}`),
    ...problems.map(formatProblem),
    ...(notes.length > 0 ? [notes.map((note) => `Note: ${note}`).join('\n')] : []),
    `${verdicts[status]}${warnings.length > 0 ? `, with ${counted(warnings.length, 'warning')}` : ''}.`,
  ];
  return `${harmless(parts.join('\n\n'))}\n`;
}

export function formatRefusal({ cause, fix }: Refusal, notes: readonly string[]): string {
  return harmless(
    [`nestbox cannot check: ${cause}`, `Fix: ${fix}`, ...notes.map((it) => `Note: ${it}`), ''].join('\n'),
  );
}

function table(routes: readonly NamedRoute[]): string {
  if (routes.length === 0) return 'There are no HTTP routes.';
  const rows = [
    ['Method', 'Path', 'Handler', 'Guards'],
    ...routes.map((it) => [it.method, it.path, `${it.controller}.${it.handler}`, it.guards.join(', ') || '(none)']),
  ].map((row) => row.map((cell) => harmless(cell).replaceAll('\n', '\\n')));
  const widths = rows[0]!.map((_, column) => rows.reduce((most, row) => Math.max(most, row[column]!.length), 0));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]!))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
