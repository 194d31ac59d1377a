// This folder names every private member of Vitest that nestbox uses. Each file checks the shape of its part.
import { releaseCheck } from '../../release-check';

export const isKnownVitest = releaseCheck('Vitest', /^[345]\./);

/** Those whose workers nestbox can keep. */
export const CAN_REUSE = /^(4\.[1-9]|5\.)/;

/** The main file of a worker, in each pool. */
export const VITEST_WORKER = /[\\/](vitest[\\/]dist[\\/]workers|tinypool[\\/]dist)[\\/]/;
