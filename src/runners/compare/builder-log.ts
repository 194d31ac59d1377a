// Runs beside a spec, which may have mocked node:fs.
import type { Side } from './job';

const { appendFileSync, existsSync } = process.getBuiltinModule('node:fs');

/** Which builder a file is: Nest's, which is that of the plain side, nestbox's, or none. */
function builderIn(file: string): Side | undefined {
  if (/@nestjs[\\/]testing[\\/](dist[\\/])?testing-module\.builder\.js$/.test(file)) return 'plain';
  const dist = /^(.*[\\/]dist[\\/])(index|vitest)\.m?js$/.exec(file)?.[1];
  // nestbox may be linked, or installed under any name.
  return dist && existsSync(`${dist}jest-runtime.js`) && existsSync(`${dist}testing-logger.js`) ? 'nestbox' : undefined;
}

/** Writes it down if the file that a spec file has loaded is a builder. */
export function logBuilder(log: string, specFile: string, file: string): void {
  const builder = builderIn(file);
  try {
    if (builder) appendFileSync(log, `${JSON.stringify([builder, specFile])}\n`);
  } catch {
    // The spec has replaced the file system. It is then not counted as one that uses the builder.
  }
}
