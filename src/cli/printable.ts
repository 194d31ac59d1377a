import { relative } from 'node:path';
import { stripVTControlCharacters } from 'node:util';

/** Control characters, and those that turn the direction of text or break a line. */
const CONTROL = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

/** A frame of a stack, as Node or Vitest prints it, that is not in the project. */
const FOREIGN_FRAME = /^\s+(at|❯) .*(node_modules|node:|<anonymous>\)$)/;

/** One line that can do nothing to a terminal. */
export function printable(text: string): string {
  return stripVTControlCharacters(text).replace(CONTROL, (it) => (/\s/.test(it) ? ' ' : ''));
}

export function printableLines(text: string): string {
  return `${text.split('\n').map(printable).join('\n')}\n`;
}

/** JSON that holds every character as it was, and is as harmless. */
export function printableJson(value: unknown): string {
  const escape = (it: string): string => (it === '\n' ? it : `\\u${it.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return JSON.stringify(value, undefined, 2).replace(CONTROL, escape);
}

/** A path as the user would type it. */
export function shown(path: string): string {
  return relative(process.cwd(), path).replaceAll('\\', '/') || '.';
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** The start of a failure. */
export function firstLines(text: string): string {
  const lines = tellingLines(text).slice(0, 6);
  const margin = Math.min(...lines.map((line) => line.search(/\S/)));
  return lines.map((line) => line.slice(margin)).join('\n');
}

/** The end of what a runner printed. */
export function lastLines(text: string): string {
  return tellingLines(text).slice(-15).join('\n');
}

function tellingLines(text: string): string[] {
  const isNoise = (line: string): boolean => /^⎯*$/.test(line) || FOREIGN_FRAME.test(line);
  const lines = text.split('\n').map((line) => printable(line).trimEnd());
  return lines.filter((line) => !isNoise(line)).map((line) => (line.length > 300 ? `${line.slice(0, 300)}…` : line));
}
