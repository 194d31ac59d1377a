// Node loads this first in each process of the user's command. It ends a runner whose config lacks nestbox before that
// runs a spec. If the command replaces NODE_OPTIONS, `compare` finds out only afterwards, from the lack of results.
import { Module } from 'node:module';
import { beforeCall } from '../../host/patching';
import { withJestCore } from '../jest/adapter/core';
import { endUnlessReporting } from '../jest/compare/reporting';
import { VITEST_WORKER } from '../vitest/adapter/releases';
import { endUnconfigured, openJob } from './job';

const job = openJob();
// A Vitest that has the plugin has taken the job before it starts a worker.
if (job && process.env.VITEST && !process.env.NESTBOX_REPORTING)
  beforeCall(Module as unknown as { runMain(): void }, 'runMain', () => {
    if (VITEST_WORKER.test(process.argv[1] ?? '')) endUnconfigured(job, 'vitest');
  });
if (job) withJestCore(() => endUnlessReporting(job));
