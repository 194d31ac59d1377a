import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { delimiter, join } from 'node:path';
import { Refusal } from '../../errors/refusal';
import { attempt } from '../../host/attempt';
import { within } from '../../host/within';

const MOST_MINUTES = 10;
const MOST_OUTPUT = 20_000;

/** Runs a `prepare` command as npm runs a script. It gets no input, so a question ends it. @returns Its failure. */
export async function prepare(
  command: string,
  directory: string,
  variables: Record<string, string>,
): Promise<Refusal | undefined> {
  const PATH = [join(directory, 'node_modules/.bin'), process.env.PATH].join(delimiter);
  const child = spawn(command, {
    shell: true,
    cwd: directory,
    env: { ...process.env, PATH, ...variables },
    stdio: ['ignore', 'pipe', 'pipe'],
    // Its own group of processes, which can be ended together.
    detached: process.platform !== 'win32',
    windowsHide: true,
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding('utf8').on('data', (chunk: string) => (output = (output + chunk).slice(-MOST_OUTPUT)));
  const end = (): void => {
    const hasEndedGroup = attempt(() => process.kill(-child.pid!, 'SIGKILL'));
    if (!hasEndedGroup) child.kill();
  };
  process.once('disconnect', end);

  const closed = new Promise((resolve) => child.on('close', resolve));
  const exited = once(child, 'exit').then(([code, signal]) =>
    code === 0 ? undefined : `failed with ${signal ?? `exit code ${code}`}`,
  );
  const fault = await within(MOST_MINUTES * 60_000, exited, () => `did not end in ${MOST_MINUTES} minutes`);
  process.off('disconnect', end);
  if (!fault) return undefined;
  end();
  await within(1000, closed, () => undefined);
  return new Refusal(
    `\`prepare\` ${fault}: ${command}\n\n${output.trim() || 'It printed nothing.'}\n`,
    `make that command succeed, and end, on an empty database. It runs in ${directory}.`,
  );
}
