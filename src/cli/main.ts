#!/usr/bin/env node
import { packageAround } from '../host/packages';
import { checkCommand } from './check/command';
import { compare } from './compare/command';

const HELP = `Usage: nestbox <command> [options]

  compare    run your suite on @nestjs/testing and on nestbox, and report what differs
  check      check that the built application is wired so that it can start
  --version  print the version

Each command has its own --help.
`;

async function main([verb = '', ...args]: readonly string[]): Promise<number> {
  if (verb === 'compare') return compare(args);
  if (verb === 'check') return checkCommand(args);
  if (verb === '--version' || verb === '-v') process.stdout.write(`${packageAround(__dirname)!.manifest.version}\n`);
  else if (verb === '--help' || verb === '-h') process.stdout.write(HELP);
  else {
    const fault = verb ? `${JSON.stringify(verb)} is not a command` : 'no command was given';
    process.stderr.write(`nestbox: ${fault}.\n\n${HELP}`);
    return 2;
  }
  return 0;
}

// A reader such as `head` may close the pipe early, which is not to change the exit code.
process.stdout.on('error', () => {});
void main(process.argv.slice(2)).then((code) => (process.exitCode = code));
