// How far the set-up of main.ts got.
import { explained } from '../../../errors/errors';
import { listOf, messageOf } from '../../../errors/names';
import { classOf } from '../../../host/predicates';
import type { Facts } from '../facts';
import { type Finding, problemIf, warning } from '../finding';
import type { SetUp } from '../set-up/dry-run';
import { explainConfigError } from '../set-up/real-config';

export function setUp({ setUp: done }: Facts): Finding[] {
  if (!done) return [];
  const subject = done.isEntry ? 'The entry file' : 'The set-up';
  const ending = done.failure ? [stopped(subject, done.failure, done.isEntry)] : readsUnbuilt(subject, done);
  return [...unknownConfig(done), ...ending];
}

function unknownConfig({ configFailure }: SetUp): Finding[] {
  if (!configFailure) return [];
  const { reason, fix } = explainConfigError(configFailure.error);
  return [problemIf(configFailure.isCertain, 'NOT_CHECKED', reason, { fix })];
}

function stopped(subject: string, failure: NonNullable<SetUp['failure']>, isEntry: boolean): Finding {
  const { error: cause, isRefusal, isCertain } = failure;
  const message = messageOf(cause);
  if (isRefusal && classOf(cause)?.name === 'InvalidEnhancerException') {
    const fault = explained(
      `${subject} adds what Nest refuses: ${message}`,
      'give it an instance that has the method.',
    );
    return { problem: { code: 'INVALID_PROVIDER', ...fault, path: [], cause } };
  }
  if (isRefusal) {
    const reason = `${subject} asks the application for what it cannot give: ${message}`;
    const fault = explained(reason, 'provide it, and use resolve() for a scoped provider.');
    return { problem: { code: 'MISSING_PROVIDER', ...fault, path: [], cause } };
  }
  if (!isCertain) {
    const reason = `${subject} did not get to its end without built providers (${message}), so what it adds after that is not known.`;
    return warning('NOT_CHECKED', reason);
  }
  const [what, fix] = isEntry
    ? ['did not start its application', 'mend that. If it needs environment variables, pass them with --env-file.']
    : ['threw', 'give it what it reads, or leave what needs a server in main.ts.'];
  return problemIf(true, 'NOT_CHECKED', `${subject} ${what}: ${message}`, { fix, cause });
}

function readsUnbuilt(subject: string, { reads, isEntry }: SetUp): Finding[] {
  if (reads.length === 0) return [];
  const message = `${subject} uses ${listOf(reads, String)}. No provider was built, so what depends on that is not known.`;
  // A set-up can be written without it, and the entry file has to stay as it is.
  return [isEntry ? { unchecked: message } : warning('NOT_CHECKED', message)];
}
