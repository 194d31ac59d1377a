import { type ParseError, parse, printParseErrorCode } from 'jsonc-parser';

/** JSON with comments and trailing commas. Empty text gives `undefined`. */
export function parseLeniently(text: string): unknown {
  const errors: ParseError[] = [];
  const value: unknown = parse(text.replace(/^\uFEFF/, ''), errors, {
    allowTrailingComma: true,
    allowEmptyContent: true,
  });
  if (errors[0]) throw new SyntaxError(`${printParseErrorCode(errors[0].error)} at position ${errors[0].offset}`);
  return value;
}
