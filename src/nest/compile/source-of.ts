// Listing a library's class among the providers would compile, and leave it unconfigured. This says what to do instead.
import { rootMethodOf } from '../../graph/check/dynamic-modules';
import type { Source } from '../../graph/plan/settings';
import { attempt } from '../../host/attempt';
import { requireOwn } from '../../host/require-own';
import { labelOf } from '../../errors/names';
import { type Fields, hasFields, isClass } from '../../host/predicates';
import { LIBRARIES, type Library, type Mark, moduleOf } from './libraries';

/** @param type That of the parameter which injects the token. */
export function sourceOf(token: unknown, type: unknown): Source | undefined {
  const label = labelOf(token);
  const owner = isClass(token) ? token : type;
  const fits = ([name, method]: Mark): boolean =>
    name.test(label) && (!method || (hasFields(owner) && method in ((owner.prototype as object) ?? {})));
  for (const library of LIBRARIES) {
    const from = moduleOf(library);
    const [name] = (isClass(token) ? library.classes : library.tokens)?.find(fits) ?? [];
    if (name) return { from, call: callFor(library, name, token), isShared: library.isShared };
    if (isClass(token) && library.injected && fits(library.injected[0]))
      return {
        from,
        fix: `put ${library.injected[1]} on the parameter, and import ${library.call.replace('$1', '…')}`,
      };
  }
  return isClass(token) ? packageOf(token) : undefined;
}

/** The libraries that make strings like `token`. The application may have chosen such a name too. */
export function guessSources(token: string): Source[] {
  return LIBRARIES.flatMap((library) => {
    // A pattern that fits every name says nothing.
    const [name] = library.tokens?.find(([it]) => it.test(token) && !it.test('')) ?? [];
    return name ? { from: moduleOf(library), call: callFor(library, name, token) } : [];
  });
}

function callFor({ call }: Library, pattern: RegExp, token: unknown): string {
  if (typeof token !== 'string') return call.replace('$1', () => labelOf(token));
  const match = pattern.exec(token)!;
  return call.replace(/\$(\d|Entity)/g, (_, group: string) => match.groups?.[group] ?? quoted(match[Number(group)]!));
}

function quoted(text: string): string {
  return /^[\w .:-]*$/.test(text) ? `'${text}'` : JSON.stringify(text);
}

/** Finds a class among the exports of the CommonJS packages that are loaded. */
function packageOf(type: { name: string }): Source | undefined {
  const files = Object.keys(requireOwn.cache).flatMap((path) => {
    const from = /.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/.exec(path)?.[1]?.replace('\\', '/');
    return from ? { from, exports: requireOwn.cache[path]?.exports as Fields | undefined } : [];
  });
  const exportsIt = (exports?: Fields): boolean => [exports, exports?.[type.name]].includes(type);
  const { from } = files.find(({ exports }) => attempt(() => exportsIt(exports))) ?? {};
  if (!from) return undefined;
  // Nest's own two packages have modules for other things.
  const own = /^@nestjs\/(common|core)$/.test(from) ? [] : files.filter((it) => it.from === from);
  for (const { exports = {} } of own) {
    for (const name of Object.keys(exports ?? {}).filter((it) => it.endsWith('Module'))) {
      const method = attempt(() => rootMethodOf(exports[name] as object));
      if (method) return { from, call: `${name}.${method}(…)` };
    }
  }
  const factory = `{ provide: ${type.name}, useFactory: () => new ${type.name}(…) }`;
  return { from, fix: `import the module that sets it up, or provide it with its options, as ${factory}` };
}
