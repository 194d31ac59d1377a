import { counted, printable } from '../../printable';
import type { Report } from './build-report';
import { type SideNames, byCause, formatFindings } from './format-findings';

export function formatReport(report: Report): string {
  const { differences, flaky, config, next } = report;
  const steps = config.map(({ instruction, lines }) => [`${instruction}:`, ...indent(lines)]);
  const names =
    report.baseline === 'nestbox' ? { plain: 'no-reuse', nestbox: 'reuse' } : { plain: 'plain', nestbox: 'nestbox' };
  const paragraphs = [
    summaryRows(report, names).map(([label, text]) => `${label.padStart(10)}  ${text}`),
    ...formatFindings('DIFFERS', differences, names),
    ...formatFindings('FLAKY', flaky, names),
    ...(next.length > 0 ? [['What to try next:', ...indent(next)]] : steps),
  ];
  return `${paragraphs.map((lines) => lines.map(printable).join('\n')).join('\n\n')}\n`;
}

function summaryRows(report: Report, names: SideNames): (readonly [string, string])[] {
  const { runner, files, tests, flaky, exitCodes, lingered, times, coverage } = report;
  const causes = byCause(report.differences);
  const some = (count: number, text: string): string[] => (count > 0 ? [`${count} ${text}`] : []);
  const width = Math.max(...times.flatMap((it) => [it.plain, it.nestbox]).map((it) => it.toFixed(1).length));
  const seconds = (value: number): string => `${value.toFixed(1).padStart(width)} s`;
  const warnings = Object.entries(report.warnings).map(([code, count]) => `${count} ${code}`);
  const verdict =
    causes.length > 0
      ? `${counted(causes.flat().length, 'difference')}, with ${counted(causes.length, 'cause')}`
      : `every outcome agrees${flaky.length > 0 ? `, apart from ${flaky.length} flaky` : ''}`;
  const rows: [string, string | false][] = [
    ['Command', `${runner.command} (${runner.name} ${runner.version}${report.fast ? ', --fast' : ''})`],
    [
      'Spec files',
      [
        ...(report.baseline === 'nestbox'
          ? [`${files.total}: on nestbox without reuse and then with it`]
          : [
              `${files.total}: ${files.useNestTesting} on @nestjs/testing and then on nestbox`,
              ...some(files.useOnlyNestbox, 'on nestbox both times'),
            ]),
        ...some(files.failOnBoth, 'failed to load or in a hook on both sides'),
      ].join(', '),
    ],
    [
      'Tests',
      [
        `${tests.total}: ${tests.passed} passed on both sides`,
        ...some(tests.failed, 'failed on both'),
        ...some(tests.skipped, 'skipped'),
        ...some(tests.differ, 'different'),
        ...some(tests.flaky, 'flaky'),
      ].join(', '),
    ],
    ['Coverage', coverage ? `${counted(coverage.files, 'file')}: ${coverage.differ || 'none'} different` : false],
    ['Agreement', verdict],
    [
      'Exit code',
      exitCodes.plain === exitCodes.nestbox
        ? `${exitCodes.plain} on both sides`
        : `${exitCodes.plain} ${names.plain}, ${exitCodes.nestbox} with ${names.nestbox}`,
    ],
    [
      '',
      lingered.plain &&
        `the runner did not exit by itself on ${lingered.nestbox ? 'either' : `the ${names.plain}`} side`,
    ],
    ...times.map(({ cache, plain, nestbox, ratio }, index): [string, string] => [
      index === 0 ? 'Time' : '',
      `${seconds(plain)} ${names.plain}, ${seconds(nestbox)} with ${names.nestbox}, ${ratio.toFixed(2)}× as fast, ` +
        (cache === 'empty' ? 'each from an empty cache' : 'each with the cache of its own first run'),
    ]),
    ['', `wall-clock time of the whole command, one run each${tests.differ > 0 ? ', with different outcomes' : ''}`],
    ['Warnings', warnings.join(', ') || 'none'],
    ...report.notes.map((note): [string, string] => ['Note', note]),
  ];
  return rows.flatMap(([label, text]) => (text ? [[label, text] as const] : []));
}

function indent(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}
