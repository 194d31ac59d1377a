// The built main.js says which module is the root. It is read as text, since importing it would start the application.
import { codeOf, resolveOwn } from '../files';
import type { Reference } from '../job';

/** `hasArguments` is for a call such as `AppModule.register(config)`. */
type Root = Reference & { readonly name: string; readonly hasArguments: boolean };

const CREATE = /NestFactory\s*\.create\w*\(\s*(?:await )?([\w$.]+)(\(\s*[^\s)])?/g;

/** The modules that it gives to `NestFactory`, as far as they are imported from the project's own files. */
export function rootsIn(entry: string): Root[] {
  const code = codeOf(entry);
  const roots = new Map<string, Root>();
  for (const [, expression, argument] of code.matchAll(CREATE)) {
    const [local, ...members] = expression!.split('.');
    const [specifier, imported] = importOf(code, local!.replaceAll('$', '\\$')) ?? [];
    const file = specifier && resolveOwn(entry, specifier);
    const name = [imported ?? [], members].flat().join('.');
    if (file && name) roots.set(`${file}#${name}`, { file, name, hasArguments: argument !== undefined });
  }
  return [...roots.values()];
}

/** Where a variable comes from, and under which name, unless it holds all the exports. */
function importOf(code: string, local: string): [specifier: string, name?: string] | undefined {
  const from = String.raw`\s*(?:from\s*|=[^;\n]*?(?:require|import)\()["']([^"']+)["']`;
  const find = (pattern: string): string[] => new RegExp(pattern + from).exec(code)?.slice(1) ?? [];
  const [whole] = find(String.raw`(?:const|let|var|\* as) ${local}`);
  if (whole) return [whole];
  const [original, own, named] = find(String.raw`\{(?:[^{}]*,)?\s*(?:([\w$]+)(?: as |: ))?(${local})\s*(?:,[^{}]*)?\}`);
  if (named) return [named, original ?? own];
  const [byDefault] = find(`import ${local}`);
  return byDefault ? [byDefault, 'default'] : undefined;
}
