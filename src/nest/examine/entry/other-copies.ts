// Only the entry file's own NestFactory is taken over, and only in the main thread. Any other would build every provider.
// V8 is asked for them, since it sees each script before that runs, whichever way it was loaded.
import type { Debugger } from 'node:inspector';

const FACTORY_FILE = /[\\/]nest-factory\.js$/;
/** The method with which NestFactory begins to build an application of any kind. */
const INITIALIZE = /^\s+(async )?initialize\(/;
/** One of Nest's messages, which outlasts any bundler. */
const IN_BUNDLE = /APPLICATION_START["']?: ?["'`]Starting Nest application/;
/** A script with Nest in it is much longer. */
const BUNDLE_LENGTH = 50_000;

/**
 * Calls `stop` just before a NestFactory really starts in this thread, or before a bundle that has Nest in it runs.
 * @param stop Must end the process at once.
 */
export function stopOtherCopies(stop: (file: string, isBundle: boolean) => void): void {
  const session = new (process.getBuiltinModule('node:inspector').Session)();
  const { fileURLToPath } = process.getBuiltinModule('node:url');
  const factories = new Map<string, string>();
  const inspect = ({ scriptId, url, length = 0 }: Debugger.ScriptParsedEventDataType): void => {
    const file = url.startsWith('file:///') ? fileURLToPath(url) : url;
    const mayBeBundle = !url.startsWith('node:') && (length > BUNDLE_LENGTH || file === process.argv[1]);
    if (!mayBeBundle && !FACTORY_FILE.test(file)) return;
    // In its own thread, V8 has answered by the time that `post` returns.
    session.post('Debugger.getScriptSource', { scriptId }, (error, answer) => {
      if (error) return;
      if (IN_BUNDLE.test(answer.scriptSource)) stop(file, true);
      if (!FACTORY_FILE.test(file)) return;
      const line = answer.scriptSource.split('\n').findIndex((it) => INITIALIZE.test(it));
      if (line < 0 || !answer.scriptSource.includes('NestFactoryStatic')) return;
      factories.set(scriptId, file);
      session.post('Debugger.setBreakpoint', { location: { scriptId, lineNumber: line + 1 } });
    });
  };
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }) => inspect(params));
  session.on('Debugger.paused', ({ params }) => {
    const file = factories.get(params.callFrames[0]!.location.scriptId);
    if (file) stop(file, false);
    session.post('Debugger.resume');
  });
  session.post('Debugger.enable');
}
