/** JSON text without what `pattern` matches outside its strings. */
export function without(text: string, pattern: RegExp): string {
  return text.replace(new RegExp(String.raw`("(?:\\.|[^"\\])*")|${pattern.source}`, 'g'), '$1');
}

export function withoutComments(text: string): string {
  return without(text, /\/\/.*|\/\*[^]*?\*\/|^\uFEFF/);
}
