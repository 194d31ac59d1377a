// Writes what stubs.ts needs into .generated/: a Prisma client, and the same stubs on Vitest's doubles.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';

// Generating needs no engine. Naming any file as the engine keeps Prisma from downloading one.
const env = { ...process.env, PRISMA_SCHEMA_ENGINE_BINARY: import.meta.filename, CHECKPOINT_DISABLE: '1' };
execFileSync(process.execPath, ['node_modules/prisma/build/index.js', 'generate', '--no-hints'], { env });
writeFileSync('.generated/vitest-stubs.ts', readFileSync('stubs.ts', 'utf8').replace("'nestbox'", "'nestbox/vitest'"));
