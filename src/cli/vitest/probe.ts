// A setup file. Node loads a spec's dependencies out of Vitest's sight, so V8 is asked which files it has seen.
import { afterAll, beforeAll, expect } from 'vitest';
import { logBuilder } from '../run/builder-log';

const { readFileSync } = process.getBuiltinModule('node:fs');
const { Session } = process.getBuiltinModule('node:inspector');
const { fileURLToPath } = process.getBuiltinModule('node:url');
const log = process.env.NESTBOX_BUILDER_LOG!;
const specFile = expect.getState().testPath!;

// Asking is slow. After the tests, that would let a timer that they left fire, which a plain run stops too soon for.
const mayLoadInTests = /\b(import|importActual|require)\s*[(<]/.test(readFileSync(specFile, 'utf8'));

(mayLoadInTests ? afterAll : beforeAll)(() => {
  const session = new Session();
  const urls: string[] = [];
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
  // In its own thread, the debugger has listed them all when this returns.
  session.post('Debugger.enable');
  session.disconnect();
  for (const url of urls) logBuilder(log, specFile, url.startsWith('file:///') ? fileURLToPath(url) : url);
}, 60_000);
