// Vitest runs this before a spec file's other setup files.
import { threadId } from 'node:worker_threads';
import { takeCopies } from '../../databases/take-copies';
import { workerState } from '../adapter/globals';

const { isolate, pool = '' } = workerState()?.config ?? {};
const keepsModules = isolate === false && !pool.startsWith('vm');
const worker = keepsModules ? `${process.pid} ${threadId}` : `${pool} ${process.env.VITEST_POOL_ID}`;
Object.assign(process.env, await takeCopies(process.env.NESTBOX_KEEPER, worker, keepsModules));
