// A setup file. Node loads a spec's dependencies out of Vitest's sight, so V8 is asked which files it has seen.
import { afterAll, beforeAll, expect } from 'vitest';
import { importedIds, workerState } from '../adapter/globals';
import { logBuilder } from '../../compare/builder-log';

const { Session } = process.getBuiltinModule('node:inspector');
const { createRequire } = process.getBuiltinModule('node:module');
const { fileURLToPath } = process.getBuiltinModule('node:url');
const log = process.env.NESTBOX_BUILDER_LOG!;
const specFile = expect.getState().testPath!;
const PATIENCE_MS = 60_000;
let importedBefore = new Set<string>();

beforeAll(() => {
  importedBefore = new Set(importedIds());
  logBuilders(filesInV8());
}, PATIENCE_MS);

// Asking V8 is slow. After the tests, that lets a timer that they left fire, which a plain run stops too soon for.
afterAll(() => {
  const hasImported = importedIds().some((id) => !importedBefore.has(id));
  const hasOwnRequire = workerState().config.pool?.startsWith('vm');
  logBuilders(hasImported || hasOwnRequire ? filesInV8() : Object.keys(createRequire(specFile).cache));
}, PATIENCE_MS);

function logBuilders(files: readonly string[]): void {
  for (const file of files) logBuilder(log, specFile, file);
}

function filesInV8(): string[] {
  const session = new Session();
  const urls: string[] = [];
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
  // In its own thread, the debugger has listed them all when this returns.
  session.post('Debugger.enable');
  session.disconnect();
  return urls.map((url) => (url.startsWith('file:///') ? fileURLToPath(url) : url));
}
