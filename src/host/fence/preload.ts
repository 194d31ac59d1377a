// Node loads this first in each thread and program that is started behind a fence. Spec files load it for its exports.
import { followFence } from './fence';

export * from './fence';

followFence();
