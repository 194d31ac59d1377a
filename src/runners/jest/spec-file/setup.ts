// Jest runs this before each spec file.
import { expect } from '@jest/globals';
import { Activity } from '../../spec-file/activity';
import { planClosing } from '../../spec-file/close-left-open';
import { startSpecFile } from '../../spec-file/start-spec-file';
import { beforeTeardown } from '../adapter/teardown';
import { optionsIn } from '../options';

const options = optionsIn({ globals: globalThis }) ?? {};
const specFile = expect.getState().testPath ?? 'A spec file';
startSpecFile(specFile, options);
if (options.autoClose !== false) {
  const [activity, runnersConsole] = [new Activity(), console];
  beforeTeardown(
    () => planClosing(specFile, activity, runnersConsole),
    () => activity.stop(),
  );
}
