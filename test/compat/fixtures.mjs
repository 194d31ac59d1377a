// Sets up the projects in this folder, for the compatibility specs and for the benchmark.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';

export function succeeds(command, args, cwd, env = {}) {
  return new Promise((resolve) => {
    const child = spawn(command, args, { cwd, env: { ...process.env, ...env }, stdio: 'inherit' });
    child.on('error', (error) => console.error(error.message));
    child.on('close', (code) => resolve(code === 0));
  });
}

export async function install(folder) {
  const hash = createHash('sha256');
  for (const file of ['package.json', 'package-lock.json']) hash.update(readFileSync(join(folder, file)));
  const wanted = hash.digest('hex');
  const stamp = join(folder, 'node_modules/.installed');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return true;

  const options = ['--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund', '--loglevel=error'];
  const installed = await succeeds('npm', ['ci', ...options], folder);
  if (installed) writeFileSync(stamp, wanted);
  return installed;
}

export function copyInto(target, sources) {
  rmSync(target, { recursive: true, force: true });
  for (const source of sources) cpSync(source, join(target, basename(source)), { recursive: true });
}

/** A copy, because from a link nestbox would resolve its dependencies in this repository. */
export function addNestbox(folder) {
  const files = ['package.json', 'jest-preset.js', 'lazy', 'types', 'dist'].map((name) =>
    join(import.meta.dirname, '../..', name),
  );
  copyInto(join(folder, 'node_modules/nestbox'), files);
}
