import type { CannotCompare } from '../cannot-compare';
import type { Finding, Report } from './build-report';
import { lastLines, printable } from './printable';

export function formatReport(report: Report): string {
  const { differences, flaky, config } = report;
  const different = formatFindings('DIFFERS', differences);
  const rows = summaryRows(report, different.length).map(([label, text]) => `${label.padStart(10)}  ${text}`);
  const steps = config.map(({ instruction, lines }) => [`${instruction}:`, ...indent(lines)]);
  const paragraphs = [
    rows,
    ...different,
    ...formatFindings('FLAKY', flaky),
    ...(config.length > 0 ? steps : [['Your config has nestbox already.']]),
  ];
  return `${paragraphs.map((lines) => lines.map(printable).join('\n')).join('\n\n')}\n`;
}

export function formatRefusal({ message, detail, fix }: CannotCompare): string {
  const quoted = detail.trim() ? ['', ...indent(lastLines(detail).split('\n')), ''] : [];
  return `${[`nestbox cannot compare: ${message}`, ...quoted, ...`Fix: ${fix}`.split('\n')].map(printable).join('\n')}\n`;
}

function summaryRows(report: Report, differences: number): (readonly [string, string])[] {
  const { runner, files, tests, flaky, exitCodes, lingered, times } = report;
  const some = (count: number, text: string): string[] => (count > 0 ? [`${count} ${text}`] : []);
  const width = Math.max(...times.flatMap((it) => [it.plain, it.nestbox]).map((it) => it.toFixed(1).length));
  const seconds = (value: number): string => `${value.toFixed(1).padStart(width)} s`;
  const warnings = Object.entries(report.warnings).map(([code, count]) => `${count} ${code}`);
  const verdict =
    differences > 0
      ? counted(differences, 'difference')
      : `every outcome agrees${flaky.length > 0 ? `, apart from ${flaky.length} flaky` : ''}`;
  const rows: [string, string | false][] = [
    ['Command', `${runner.command} (${runner.name} ${runner.version}${report.fast ? ', --fast' : ''})`],
    ['Not run', report.notRun.join('; ')],
    [
      'Spec files',
      [
        `${files.total}: ${files.useNestTesting} on @nestjs/testing and then on nestbox`,
        ...some(files.useOnlyNestbox, 'on nestbox both times'),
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
    ['Agreement', verdict],
    [
      'Exit code',
      exitCodes.plain === exitCodes.nestbox
        ? `${exitCodes.plain} on both sides`
        : `${exitCodes.plain} plain, ${exitCodes.nestbox} with nestbox`,
    ],
    ['', lingered.plain && `the runner did not exit by itself on ${lingered.nestbox ? 'either' : 'the plain'} side`],
    ...times.map(({ cache, plain, nestbox, ratio }, index): [string, string] => [
      index === 0 ? 'Time' : '',
      `${seconds(plain)} plain, ${seconds(nestbox)} with nestbox, ${ratio.toFixed(2)}× as fast, ` +
        (cache === 'empty' ? 'each from an empty cache' : 'each with the cache of its own first run'),
    ]),
    ['', `wall-clock time of the whole command, one run each${tests.differ > 0 ? ', with different outcomes' : ''}`],
    ['Warnings', warnings.join(', ') || 'none'],
  ];
  return rows.flatMap(([label, text]) => (text ? [[label, text] as const] : []));
}

function formatFindings(label: string, findings: readonly Finding[]): string[][] {
  const placeOf = ({ project, file }: Finding): string => `${project ? `[${project}] ` : ''}${file}`;
  const brokenFiles = new Set(findings.filter(({ kind }) => kind === 'file').map(placeOf));
  // A file that did not load takes all its tests with it.
  const lost = new Map<string, number>();
  const shown = findings.filter((it) => {
    const isLost =
      it.kind === 'test' && brokenFiles.has(placeOf(it)) && [...it.plain, ...it.nestbox].includes('missing');
    if (isLost) lost.set(placeOf(it), (lost.get(placeOf(it)) ?? 0) + 1);
    return !isLost;
  });
  return shown.map((finding) => {
    const { kind, name, occurrence = 1, plain, nestbox, onlyInSuite, failure } = finding;
    const test = `${placeOf(finding)} › ${name}${occurrence > 1 ? ` (number ${occurrence} of that name)` : ''}`;
    const count = kind === 'file' ? lost.get(placeOf(finding)) : undefined;
    const subject = { test, file: `${placeOf(finding)}, as a whole`, exit: 'how the run ends' }[kind];
    return [
      `${label}  ${subject}${count ? `, with ${counted(count, 'test')} missing on one side` : ''}`,
      `  plain: ${tally(plain)}; nestbox: ${tally(nestbox)}`,
      ...(onlyInSuite ? ['  The sides agree when the file runs alone, so another spec file plays a part.'] : []),
      ...indent(indent(failure?.split('\n') ?? [])),
    ];
  });
}

/** As in "failed in 1 and passed in 3 of 4 runs". */
function tally(outcomes: readonly string[]): string {
  const parts = [...new Set(outcomes)].map((it) => `${it} in ${outcomes.filter((other) => other === it).length}`);
  return `${parts.join(' and ')} of ${counted(outcomes.length, 'run')}`;
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

function indent(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}
