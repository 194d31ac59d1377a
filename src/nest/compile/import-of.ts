// A class that an import cycle has left undefined is recorded as `Object`, as an interface is. Only the source tells
// the two apart, so it is read once the graph has failed. That works for CommonJS, whose loaded files are listed.
import type { ClassImport } from '../../graph/plan/settings';
import { attempt } from '../../host/attempt';
import { type Fields, isClass, sourceTextOf } from '../../host/predicates';
import { requireOwn } from '../../host/require-own';
import type { Dependency } from '../../metadata/read/classes';

export function importOf(consumer: unknown, { key }: Dependency): ClassImport | undefined {
  if (!isClass(consumer)) return undefined;
  const parameters = /\bconstructor\s*\(([^)]*)\)/.exec(sourceTextOf(consumer))?.[1]?.split(',');
  const member = /\w+/.exec(typeof key === 'number' ? (parameters?.[key] ?? '') : String(key))?.[0];
  if (!member || !/^\w+$/.test(consumer.name)) return undefined;
  const files = Object.keys(requireOwn.cache).filter((path) => !path.includes('node_modules'));
  const exported = (path: string, name: string): unknown =>
    attempt(() => (requireOwn.cache[path]?.exports as Fields)[name]);

  for (const path of files.filter((it) => exported(it, consumer.name) === consumer)) {
    const text = attempt(() => process.getBuiltinModule('node:fs').readFileSync(path, 'utf8')) ?? '';
    const name = new RegExp(String.raw`\bclass ${consumer.name}\b[^]*?\b${member}[?!]?\s*:\s*(\w+)\s*[,);]`).exec(
      text,
    )?.[1];
    if (!name || !files.some((it) => isClass(exported(it, name)))) continue;
    const imports = [...text.matchAll(/\bimport\s*\{([^}]*)\}\s*from\s*['"]([^'"]+)/g)];
    const from = imports.find(([, names]) => names!.split(',').some((it) => it.trim() === name))?.[2];
    if (from) return { name, from };
  }
  return undefined;
}
