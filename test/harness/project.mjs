import { spawn } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, relative } from 'node:path';

const COMMAND_TIMEOUT = 580_000;

/** Settings of a calling `npm run`, or a way to its packages, would make a project unlike a user's. */
const inherited = Object.entries(process.env).filter(
  ([name]) =>
    !/^(npm_(config_local_prefix|package_|lifecycle_)|NODE_PATH$|NODE_OPTIONS$|NODE_ENV$|TEST$|VITEST|NESTBOX_)/.test(
      name,
    ),
);

/** A directory that commands run in. */
export class Project {
  constructor(directory) {
    this.directory = directory;
  }

  path(...parts) {
    return join(this.directory, ...parts);
  }

  /** Resolves as code in this directory does. */
  get require() {
    return createRequire(this.path('package.json'));
  }

  /** A new package in a subdirectory. It sees the packages that are installed here. */
  child(name, manifest = {}) {
    const child = new Project(this.path(name));
    child.write('package.json', { private: true, ...manifest });
    return child;
  }

  write(name, content) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), typeof content === 'string' ? content : JSON.stringify(content, null, 2));
  }

  /** Copies a file of test/package here, with the imports of one package changed to another if `swap` names the two. */
  add(fixture, { as = basename(fixture), swap } = {}) {
    const text = readFileSync(join(import.meta.dirname, '../package', fixture), 'utf8');
    const changed = swap ? text.replaceAll(`from '${swap[0]}'`, `from '${swap[1]}'`) : text;
    if (swap && changed === text) throw new Error(`${fixture} does not import ${swap[0]}`);
    this.write(as, changed);
    return as;
  }

  /** Starts a command. `output` grows as it prints, and `ended` gives its exit code or the signal that ended it. */
  start(command, args, env = {}) {
    const child = spawn(command, args, {
      cwd: this.directory,
      env: { ...Object.fromEntries(inherited), NO_COLOR: '1', ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const timer = setTimeout(() => child.kill('SIGKILL'), COMMAND_TIMEOUT);
    const output = { stdout: '', stderr: '', failure: '' };
    for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (it) => (output[name] += it));
    child.on('error', (error) => (output.failure = error.message));
    const ended = new Promise((resolve) => child.on('close', (code, signal) => resolve(signal ?? code)));
    return { child, output, ended: ended.finally(() => clearTimeout(timer)) };
  }

  /** Gives what the command wrote to one stream, or rejects with all that it printed. */
  async run(command, args, env = {}, stream = 'stdout') {
    const { output, ended } = this.start(command, args, env);
    const status = await ended;
    if (status === 0) return output[stream];
    const heading = `${[command, ...args].join(' ')} ended with ${status}`;
    throw new Error([heading, ...Object.values(output)].filter(Boolean).join('\n'));
  }

  node(args, env) {
    return this.run(process.execPath, args, env);
  }

  npm(command, ...args) {
    return this.run('npm', [command, '--prefer-offline', '--no-audit', '--no-fund', ...args]);
  }

  async install(...args) {
    await this.npm('install', ...args);
    return this;
  }

  /** A new package for one check, which the next run takes away. */
  scratch(prefix, manifest = {}) {
    mkdirSync(this.path('projects'), { recursive: true });
    return this.child(relative(this.directory, mkdtempSync(this.path('projects', `${prefix}-`))), manifest);
  }
}

/** The script behind one of a package's commands. */
export function bin(project, name, command = name) {
  // `exports` may hide the manifest from `require`.
  const manifests = project.require.resolve.paths(name).map((directory) => join(directory, name, 'package.json'));
  const manifest = manifests.find((path) => existsSync(path));
  const { bin } = JSON.parse(readFileSync(manifest, 'utf8'));
  return join(dirname(manifest), bin[command] ?? bin);
}
