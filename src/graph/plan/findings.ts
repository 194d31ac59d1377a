import { type Problem, type ProblemCode, type Warning, explained } from '../../errors/errors';
import { labelOf } from '../../errors/names';
import { type ModuleNode, moduleName } from './module';

/** What the steps so far have found wrong. Each step starts from a copy of the last one's, and `check` reports them. */
export interface Findings {
  readonly problems: Problem[];
  readonly warnings: Warning[];
}

export function findingsAfter(earlier?: Findings): Findings {
  return { problems: earlier?.problems.slice() ?? [], warnings: earlier?.warnings.slice() ?? [] };
}

const IMPORTERS_SHOWN = 16;

/** Its path is the chain of imports down to `module`, then `tokens`. Only the end of a very long chain is kept. */
export function problemIn(
  module: ModuleNode | undefined,
  tokens: readonly unknown[],
  code: ProblemCode,
  reason: string,
  fix?: string,
): Problem {
  const path: string[] = [];
  let current = module;
  for (; current && path.length < IMPORTERS_SHOWN; current = current.importer) path.unshift(moduleName(current));
  return { code, ...explained(reason, fix), path: [...(current ? ['…'] : []), ...path, ...tokens.map(labelOf)] };
}
