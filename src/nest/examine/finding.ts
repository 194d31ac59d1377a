import { type Problem, type Warning, type WarningCode, explained } from '../../errors/errors';

/** `unchecked` is for what could not be checked, and what the user can do nothing about. */
export type Finding = { readonly problem: Problem } | { readonly warning: Warning } | { readonly unchecked: string };

export function warning(code: WarningCode, reason: string, fix?: string): Finding {
  return { warning: { code, ...explained(reason, fix) } };
}

/** A problem if metadata, the installed Nest or code that really ran has shown it, and otherwise a warning. */
export function problemIf(
  isCertain: boolean,
  code: WarningCode,
  reason: string,
  { fix, path = [], ...cause }: Partial<Pick<Problem, 'fix' | 'path' | 'cause'>>,
): Finding {
  return isCertain ? { problem: { code, ...explained(reason, fix), path, ...cause } } : warning(code, reason, fix);
}

/** For a problem of the graph that a real start may not meet. */
export function suspect(condition: string, { message, fix }: Problem): Finding {
  return { warning: { code: 'SUSPECT_DEPENDENCY', message: condition + message, ...(fix && { fix }) } };
}
