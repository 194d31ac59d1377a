import { pathToFileURL } from 'node:url';

/** The part of one of Vitest's projects that decides which setup files it runs, and how. */
export interface HasSetupFiles {
  readonly config: { setupFiles: string[] };
  readonly _resolver?: { readonly options: { readonly inlineFiles?: string[] } };
  readonly vite: { readonly config: { readonly server: { readonly fs: { readonly allow: string[] } } } };
}

/** Puts a setup file before those of a project whose config has been resolved. */
export function addSetupFile({ config, _resolver, vite }: HasSetupFiles, file: string): void {
  const path = file.replaceAll('\\', '/');
  config.setupFiles = [path, ...config.setupFiles.filter((other) => other !== path && other !== file)];
  // Left to Node, it would run only once in a worker that serves many spec files.
  _resolver?.options.inlineFiles?.push(path, pathToFileURL(path).href);
  // Vite 6 refuses to read it where node_modules lies above the project.
  vite.config.server.fs.allow.push(path);
}
