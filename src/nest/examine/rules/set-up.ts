import { listOf, messageOf } from '../../../errors/names';
import { classOf } from '../../../host/predicates';
import type { Rule } from './rule';

/** Reports how far the set-up of main.ts got. */
export const setUp: Rule = ({ dryRun }, { problems, warnings, unchecked }) => {
  if (!dryRun) return;
  const { failure, standIns, entry, configFailure } = dryRun;
  const { error: cause, kind } = failure ?? {};
  const subject = entry ? 'The entry file' : 'The set-up';
  if (configFailure?.isCertain) problems.push({ code: 'NOT_CHECKED', message: configFailure.message, path: [] });
  else if (configFailure) warnings.push({ code: 'NOT_CHECKED', message: configFailure.message });
  if (kind === 'refused' && classOf(cause)?.name === 'InvalidEnhancerException') {
    const message = `${subject} adds what Nest refuses: ${messageOf(cause).split('\n')[0]}\nFix: give it an instance that has the method.`;
    problems.push({ code: 'INVALID_PROVIDER', message, path: [], cause });
  } else if (kind === 'refused') {
    const message = `${subject} asks the application for what it cannot give: ${messageOf(cause)}\nFix: provide it, and use resolve() for a scoped provider.`;
    problems.push({ code: 'MISSING_PROVIDER', message, path: [], cause });
  } else if (kind === 'own') {
    const message = entry
      ? `${subject} did not start its application: ${messageOf(cause)}\nFix: mend that. If it needs environment variables, pass them with --env-file.`
      : `${subject} threw: ${messageOf(cause)}\nFix: give it what it reads, or leave what needs a server in main.ts.`;
    problems.push({ code: 'NOT_CHECKED', message, path: [], cause });
  } else if (kind) {
    const message = `${subject} did not get to its end without built providers (${messageOf(cause)}), so what it adds after that is not known.`;
    warnings.push({ code: 'NOT_CHECKED', message });
  } else if (standIns.used.size > 0) {
    const message = `${subject} uses ${listOf(standIns.used, String)}. No provider was built, so what depends on that is not known.`;
    // A set-up can be written without it, and the entry file has to stay as it is.
    if (entry) unchecked.push(message);
    else warnings.push({ code: 'NOT_CHECKED', message });
  }
};
