import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

const PACKAGE = /^.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/.][^\\/]*)(?=[\\/])/;
const IMPORTS_TESTING =
  /^\s*(?:import|export|}|.*;\s*(?:import|export))[^\n*]*?(?:\*[^\n]*?)?["']@nestjs\/testing[/"']/m;

/** The directory of the installed package that a file is in. */
export function packageOf(file: string): { directory: string; name: string } | undefined {
  const [directory, name] = PACKAGE.exec(file) ?? [];
  return directory ? { directory, name: name!.replace('\\', '/') } : undefined;
}

/**
 * Whether a package imports `@nestjs/testing` as an ES module. Node would load that without asking Vite. Only a package
 * whose manifest names it is searched; of any other, only the file that was imported is read.
 */
export function isHelperPackage(directory: string, entry: string): boolean {
  const read = (path: string): string => {
    try {
      return readFileSync(path, 'utf8');
    } catch {
      return '';
    }
  };
  const imports = (path: string): boolean => {
    const code = read(path);
    return code.includes('@nestjs/testing') && IMPORTS_TESTING.test(code);
  };
  if (imports(entry)) return true;
  if (!read(join(directory, 'package.json')).includes('@nestjs/testing')) return false;
  const files = readdirSync(directory, { recursive: true, encoding: 'utf8' });
  const isShipped = (file: string): boolean => /\.m?js$/.test(file) && !/node_modules|[.-](spec|test)\./.test(file);
  return files.some((file) => isShipped(file) && imports(join(directory, file)));
}
