import { expandGlob } from './expand-glob';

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

const SEPARATOR = /&&|\|\||[;|&\n]/;
const REDIRECTION = /(?:\d?>>?|&>>?|<)(?:&\d|[ \t]*[^\s;|&]+)/;
const WORD = /(?:'[^']*'|"(?:\\[^]|[^"\\])*"|\\[^]|\$\([^)]*\)|`[^`]*`|[^\s;|&<>'"\\])+/;
const TOKEN = new RegExp(`#.*|(${REDIRECTION.source})|(${SEPARATOR.source})|(${WORD.source})|(\\S)`, 'g');
const VARIABLE = /\$(?:(\w+)|\{(\w+)(?::?-([^}$]*))?\})/;
const PIECE = new RegExp(`${VARIABLE.source}|\\\\[^]|\\$[({@*?!#$]|[^]`, 'g');

/** Splits a script into commands, with quotes, variables and globs worked out. No shell is started. */
export function* splitScript(script: string, shell: Shell): Generator<ShellCommand> {
  let words: string[] = [];
  let unreadable: string | undefined;
  for (const [, , separator, word, stray] of `${script}\n`.matchAll(TOKEN)) {
    if (word) {
      const read = readWord(word, shell);
      words.push(...read.words);
      unreadable ??= read.unreadable;
    }
    unreadable ??= stray;
    if (!separator || (words.length === 0 && !unreadable)) continue;
    yield { words, unreadable };
    words = [];
    unreadable = undefined;
  }
}

/** The text that a shell reads as this one word. */
export function quoteWord(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

function readWord(word: string, { cwd, env }: Shell): ShellCommand {
  const isAssignment = /^\w+=/.test(word);
  const words = [''];
  let quote: string | undefined;
  let isGlob = false;
  const append = (text: string): void => void words.push(words.pop()! + text);
  for (const [piece] of word.matchAll(/'[^']*'|"(?:\\[^]|[^"\\])*"|(?:\\[^]|[^'"\\])+/g)) {
    quote = /^['"]/.exec(piece)?.[0];
    const inner = quote ? piece.slice(1, -1) : piece;
    if (quote === "'") append(inner);
    else {
      for (const [text, bare, braced, fallback = ''] of inner.matchAll(PIECE)) {
        const name = bare ?? braced;
        // npm would have set a variable of its own.
        if (name ? name.startsWith('npm_') && !(name in env) : /^(\$.|`)/.test(text) || (!quote && /^[()]/.test(text)))
          return { words: [word], unreadable: word };
        if (name) {
          const value = env[name] || fallback;
          const [first, ...others] = quote || isAssignment ? [value] : value.split(/\s+/);
          append(first!);
          words.push(...others);
        } else append(text.length === 2 && (!quote || /["\\$`]/.test(text[1]!)) ? text[1]! : text);
        isGlob ||= !quote && !isAssignment && (text === '*' || text === '?');
      }
    }
  }
  const kept = words.filter((it) => it !== '' || quote);
  return { words: isGlob ? kept.flatMap((it) => expandGlob(it, cwd)) : kept };
}
