import { resolve } from 'node:path';
import { installedPackage, packageAround } from '../../host/packages';
import { commandLine } from './script/find-command';

/** The command that installs this very nestbox. */
export function installLine(): string {
  return commandLine(['npm', 'install', '--save-dev', ownSource()]);
}

/** Where nestbox is not installed, `npx nestbox` would fetch whichever package has that name in the registry. */
export function withOwnCommand(text: string): string {
  if (installedPackage('nestbox', process.cwd())) return text;
  return text.replaceAll('npx nestbox', () => commandLine(['npx', `--package=${ownSource()}`, 'nestbox']));
}

/** npx has noted in its cache where the package came from. */
function ownSource(): string {
  const own = packageAround(__dirname)!;
  const host = packageAround(resolve(own.directory, '..'));
  const source = host?.manifest.dependencies?.nestbox;
  if (typeof source !== 'string') return `path/to/nestbox-${own.manifest.version}.tgz`;
  return source.startsWith('file:') ? resolve(host!.directory, source.slice('file:'.length)) : `nestbox@${source}`;
}
