import { pushTo } from '../../../host/push-to';
import { counted } from '../../printable';
import type { Finding } from './build-report';

export type SideNames = Readonly<Record<'plain' | 'nestbox', string>>;

/** The rest is in `--json`. */
const MOST = { causes: 5, subjects: 3 };

/** A paragraph for each cause, the commonest first. */
export function formatFindings(label: string, findings: readonly Finding[], names: SideNames): string[][] {
  const groups = byCause(findings);
  const paragraphs = groups.slice(0, MOST.causes).map((group) => {
    const { kind, plain, nestbox, onlyInSuite, onlyWithNestbox, failure } = group[0]!;
    const more = group.length - MOST.subjects;
    return [
      ...group.slice(0, MOST.subjects).map((it) => `${label}  ${subjectOf(it, names)}`),
      ...(more > 0 ? [`${' '.repeat(label.length)}  and ${more} more with the same cause`] : []),
      ...(kind === 'coverage' ? [] : [`  ${names.plain}: ${tally(plain)}; ${names.nestbox}: ${tally(nestbox)}`]),
      ...(onlyInSuite ? ['  The sides agree when the file runs alone, so another spec file plays a part.'] : []),
      ...(onlyWithNestbox
        ? ['  Plain Jest cannot require an ES module here, and nestbox can. These tests were not compared.']
        : []),
      ...(failure?.split('\n').map((line) => `    ${line}`) ?? []),
    ];
  });
  const left = groups.length - MOST.causes;
  return left > 0 ? [...paragraphs, [`${label}  ${counted(left, 'more cause')}, which --json lists`]] : paragraphs;
}

/** Findings have one cause if their failures begin alike, apart from numbers, stack frames and quoted code. */
export function byCause(findings: readonly Finding[]): Finding[][] {
  const brokenFiles = new Set(findings.filter(({ kind }) => kind === 'file').map(placeOf));
  const groups = new Map<string, Finding[]>();
  for (const it of findings) {
    // A file that did not load takes all its tests with it, apart from those that have a failure of their own on nestbox.
    const isLost = [...it.plain, ...it.nestbox].includes('missing') && !it.nestbox.includes('failed');
    if (it.kind === 'test' && brokenFiles.has(placeOf(it)) && isLost) continue;
    const message = it.failure?.split(/\n\s*(?:at |>?\s*\d+ \|)/)[0]!.replace(/\d+/g, '');
    const outcomes = it.kind === 'coverage' ? [] : [it.plain[0], it.nestbox[0]];
    const cause = JSON.stringify(it.onlyWithNestbox ?? [it.kind, outcomes, message]);
    pushTo(groups, cause, it);
  }
  return [...groups.values()].sort((a, b) => b.length - a.length);
}

function placeOf({ project, file }: Finding): string {
  return `${project ? `[${project}] ` : ''}${file}`;
}

function subjectOf(finding: Finding, names: SideNames): string {
  const { kind, name, occurrence = 1 } = finding;
  if (kind === 'exit') return 'how the run ends';
  if (kind === 'file') return `${placeOf(finding)}, as a whole`;
  if (kind === 'test')
    return `${placeOf(finding)} › ${name}${occurrence > 1 ? ` (number ${occurrence} of that name)` : ''}`;
  const only = (side: 'plain' | 'nestbox'): string[] => {
    const lines = finding[side];
    return lines.length > 0
      ? [`only the ${names[side]} side covers ${lines.slice(0, 5).join(', ')}${lines.length > 5 ? ', …' : ''}`]
      : [];
  };
  return `coverage of ${placeOf(finding)}: ${[...only('plain'), ...only('nestbox')].join('; ')}`;
}

/** As in "failed in 1 and passed in 3 of 4 runs". */
function tally(outcomes: readonly string[]): string {
  const parts = [...new Set(outcomes)].map((it) => `${it} in ${outcomes.filter((other) => other === it).length}`);
  return `${parts.join(' and ')} of ${counted(outcomes.length, 'run')}`;
}
