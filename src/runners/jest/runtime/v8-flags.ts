import { setFlagsFromString } from 'node:v8';

/**
 * V8 optimises code for a realm that ends with its spec file, so most of that work is lost. And while it goes on, the
 * realms of earlier files are not collected. Code has to run about 15 times as long as usual to be optimised here.
 */
const OPTIMISE_LATER = process.versions.node.startsWith('20.')
  ? { 'interrupt-budget': 1_000_000 }
  : { 'invocation-count-for-maglev': 6_000, 'invocation-count-for-turbofan': 45_000 };

/** V8 lets the heap grow to four times what is alive before it collects, and here that includes the shared code. */
const COLLECT_SOONER = { 'heap-growing-percent': 70 };

/** Suits V8 to a process that runs many short spec files. A flag that Node was started with is left as it is. */
export function tuneV8(): void {
  const given = process.execArgv.join().replaceAll('_', '-');
  for (const [flag, value] of Object.entries({ ...OPTIMISE_LATER, ...COLLECT_SOONER })) {
    if (!given.includes(`--${flag}=`)) setFlagsFromString(`--${flag}=${value}`);
  }
}
