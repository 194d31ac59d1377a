import { resolve } from 'node:path';
import { isObject } from '../metadata/predicates';
import { packageAround } from './packages';
import { commandLine } from './script/find-command';

/** The command that installs this very nestbox. npx has noted in its cache where it came from. */
export function installLine(): string {
  const own = packageAround(__dirname)!;
  const host = packageAround(resolve(own.directory, '..'));
  const source = isObject(host?.manifest.dependencies) && host.manifest.dependencies.nestbox;
  const argument =
    typeof source !== 'string'
      ? `path/to/nestbox-${String(own.manifest.version)}.tgz`
      : source.startsWith('file:')
        ? resolve(host!.directory, source.slice('file:'.length))
        : `nestbox@${source}`;
  return commandLine(['npm', 'install', '--save-dev', argument]);
}
