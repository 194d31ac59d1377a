import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../../host/attempt';
import { importedBy, manifestIn } from '../../../host/packages';

const TESTING = '@nestjs/testing';
const IMPORTS_TESTING =
  /^\s*(?:import|export|}|.*;\s*(?:import|export))[^\n*]*?(?:\*[^\n]*?)?["']@nestjs\/testing[/"']|\bimport\(["']@nestjs\/testing[/"']/m;

/**
 * Whether a package imports `@nestjs/testing` as an ES module, itself or through another. Node would load that without
 * asking Vite. Only a package whose manifest names it is searched; of any other, only the file that was imported is read.
 */
export function isHelperPackage(directory: string, entry: string): boolean {
  if (importsTesting(entry)) return true;
  if (textOrEmpty(join(directory, 'package.json')).includes(TESTING) && search(directory)) return true;
  return importedBy(directory).some((below) => {
    const { dependencies, peerDependencies } = manifestIn(below.directory);
    return TESTING in { ...dependencies, ...peerDependencies } && search(below.directory);
  });
}

function search(directory: string): boolean {
  const files = readdirSync(directory, { recursive: true, encoding: 'utf8' });
  const isShipped = (file: string): boolean => /\.m?js$/.test(file) && !/node_modules|[.-](spec|test)\./.test(file);
  return files.some((file) => isShipped(file) && importsTesting(join(directory, file)));
}

function importsTesting(path: string): boolean {
  const code = textOrEmpty(path);
  return code.includes(TESTING) && IMPORTS_TESTING.test(code);
}

function textOrEmpty(path: string): string {
  return attempt(() => readFileSync(path, 'utf8')) ?? '';
}
