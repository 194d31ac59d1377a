import { getHeapStatistics, setFlagsFromString } from 'node:v8';

export const NODE_MAJOR = Number.parseInt(process.versions.node);

/**
 * V8 optimises code for a realm that ends with its spec file, so most of that work is lost. And while it goes on, the
 * realms of earlier files are not collected. Code has to run about 15 times as long as usual to be optimised here.
 */
const OPTIMISE_LATER =
  NODE_MAJOR === 20
    ? ['interrupt-budget=1000000']
    : ['invocation-count-for-maglev=6000', 'invocation-count-for-turbofan=45000'];

/** Node 24 and 26 collect the whole heap after every 64 MB of buffers, which is slow when ts-jest has its program there. */
const COUNT_BUFFERS_AS_HEAP =
  NODE_MAJOR === 24 || NODE_MAJOR === 26 ? ['external-memory-accounted-in-global-limit'] : [];

/** Most of what is made while modules load stays alive, and is copied by each collection of a small young generation. */
const GROW_AT_ONCE = NODE_MAJOR === 24 ? ['semi-space-growth-factor=16'] : [];

let specFiles = 0;

/** For a process that is about to load much code, or the types of a project. */
export function tuneForLoading(): void {
  [...COUNT_BUFFERS_AS_HEAP, ...GROW_AT_ONCE].forEach(setFlag);
}

/**
 * Call as each spec file starts. It suits V8 to a process that runs many short ones. The first leaves no earlier realm
 * behind, and most of it is the work of the runner's own code, which is worth optimising at once.
 */
export function tuneV8(): void {
  specFiles++;
  if (specFiles === 1) tuneForLoading();
  if (specFiles === 2) OPTIMISE_LATER.forEach(setFlag);
  if (specFiles > 1) limitHeapGrowth();
}

/** V8 would let the heap grow to four times what is alive before it collects, and here that includes all that is shared. */
export function limitHeapGrowth(): void {
  setFlag(`heap-growing-percent=${getHeapStatistics().used_heap_size > 700 * 2 ** 20 ? 30 : 70}`);
}

/** A flag that Node was started with is left as it is. */
function setFlag(flag: string): void {
  if (!process.execArgv.join().replaceAll('_', '-').includes(flag.split('=')[0]!)) setFlagsFromString(`--${flag}`);
}
