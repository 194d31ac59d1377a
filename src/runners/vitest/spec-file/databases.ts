// Vitest runs this before a spec file's other setup files.
import { threadId } from 'node:worker_threads';
import { afterAll } from 'vitest';
import { takeCopies } from '../../databases/take-copies';
import { workerFence } from '../../databases/worker-fence';
import { workerState } from '../adapter/globals';

const { config: { isolate, pool = '' } = {}, filepath = '' } = workerState() ?? {};
const hasSandboxes = pool.startsWith('vm');
const isUnisolated = isolate === false && !hasSandboxes;
const worker = isUnisolated ? `${process.pid} ${threadId}` : `${pool} ${process.env.VITEST_POOL_ID}`;
// With one worker, a vm pool may run several files in one sandbox.
const USED = Symbol.for('nestbox.vitest.sandbox');
const keepsModules = isUnisolated || USED in globalThis;
if (hasSandboxes) Object.assign(globalThis, { [USED]: true });
Object.assign(process.env, await takeCopies(process.env.NESTBOX_KEEPER, worker, keepsModules));

const fence = workerFence();
fence.nameSpecFile(filepath);
afterAll(() => {
  const breaches = fence.breachesOfSpecFile();
  if (breaches.length > 0) throw new Error(breaches.join('\n\n'));
});
