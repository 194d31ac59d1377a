import { globSync } from 'tinyglobby';
import { type CommandArgument, type SyntaxNode, type WordPart, parse } from 'unbash';

/** One command of a script, as a POSIX shell would pass it on. */
export interface ShellCommand {
  readonly words: readonly string[];
  /** The first piece of it that only a shell could work out. */
  readonly unreadable?: string;
}

/** Read anew for each command, since the one before may have been `cd` or `export`. */
export interface Shell {
  cwd: string;
  readonly env: Record<string, string | undefined>;
}

/** Stands for a backslash, which on Windows is part of a path and no escape. */
const BACKSLASH = '\uE000';
/** Stands where the shell splits the value of a variable. */
const BREAK = '\0';

/** Splits a script into commands, with quotes, variables and globs worked out. No shell is started. */
export function* splitScript(script: string, shell: Shell): Generator<ShellCommand> {
  const parsed = parse(process.platform === 'win32' ? script.replaceAll('\\', BACKSLASH) : script);
  const [error] = parsed.errors ?? [];
  if (error) yield { words: [script], unreadable: script.slice(error.pos) || script };
  for (const node of error ? [] : commandsIn(parsed)) {
    const textOf = ({ pos, end }: SyntaxNode): string => script.slice(pos, end);
    const given = node.type === 'Command' ? [...node.prefix, node.name ?? [], ...node.suffix].flat() : [node];
    const kept = given.filter(({ type }) => !/^(Redirect|Here\w+)$/.test(type));
    const read = kept.map((it) => (it.type === 'Word' || it.type === 'Assignment' ? wordsOf(it, shell) : undefined));
    const unreadable = kept[read.indexOf(undefined)];
    yield {
      words: kept.flatMap((it, index) => read[index] ?? textOf(it)),
      unreadable: unreadable && textOf(unreadable),
    };
  }
}

/** The text that a shell reads as this one word. */
export function quoteWord(word: string): string {
  return `'${word.replaceAll("'", `'"'"'`)}'`;
}

function commandsIn(node: SyntaxNode): SyntaxNode[] {
  if (node.type === 'Statement') return commandsIn(node.command);
  return node.type === 'Script' || node.type === 'AndOr' || node.type === 'Pipeline'
    ? node.commands.flatMap(commandsIn)
    : [node];
}

/** `undefined` for a word that only a shell can read. */
function wordsOf(argument: CommandArgument, { cwd, env }: Shell): string[] | undefined {
  const word = argument.type === 'Word' ? argument : argument.value;
  if (word.type !== 'Word') return undefined;
  const isAssignment = /^\w+=/.test(argument.text);
  const valueOf = (part: WordPart, isQuoted: boolean): string | undefined => {
    if (part.type === 'DoubleQuoted') return joined(part.parts, true);
    if (part.type === 'BraceExpansion') return part.text;
    if ('value' in part) return part.value;
    const [, name, fallback = ''] = /^\$\{?(\w+)(?::?-([^}$`]*))?\}?$/.exec(part.text) ?? [];
    // npm would have set a variable of its own.
    if (!name || (name.startsWith('npm_') && !(name in env))) return undefined;
    return isQuoted ? env[name] || fallback : (env[name] || fallback).replace(/\s+/g, BREAK);
  };
  const joined = (parts: readonly WordPart[], isQuoted: boolean): string | undefined => {
    const values = parts.map((part) => valueOf(part, isQuoted));
    return values.includes(undefined) ? undefined : values.join('');
  };
  const text = (word.parts ? joined(word.parts, isAssignment) : word.value)?.replaceAll(BACKSLASH, '\\');
  if (text === undefined) return undefined;
  if (argument.type === 'Assignment') return [`${argument.name}=${text}`];
  // npm runs a script with cmd.exe on Windows, which expands no glob, and with sh elsewhere, whose ** is a single *.
  const isGlob = process.platform !== 'win32' && !isAssignment && word.parts?.some(({ type }) => type === 'Glob');
  const found = isGlob ? globSync(text.replace(/\*+/g, '*'), { cwd, onlyFiles: false, expandDirectories: false }) : [];
  if (found.length > 0) return found.map((path) => path.replace(/\/$/, '')).sort();
  return text.split(BREAK).filter((it) => it !== '' || /['"]/.test(word.text));
}
