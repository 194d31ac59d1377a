import { hash } from 'node:crypto';
import { createRequire } from 'node:module';

interface Position {
  readonly line: number;
  readonly column: number;
}

interface Consumer {
  originalPositionFor: (position: Position) => object;
}

interface SourceMapPackage {
  readonly SourceMapConsumer: new (map: unknown) => Consumer;
}

/** By the hash of a source map, and the position in the compiled code. */
const originalPositions = new Map<string, object>();

export function isForStackTraces(from: string, name: string): boolean {
  return name === 'source-map' && from.includes('source-map-support');
}

/**
 * The package `source-map`, for the copy of source-map-support that Jest puts in each sandbox. That would decode a whole
 * map for one frame of a stack trace, again in each spec file. This remembers the answers.
 */
export function rememberingSourceMap(from: string): SourceMapPackage {
  const { SourceMapConsumer } = createRequire(from)('source-map') as SourceMapPackage;
  const construct = (_: unknown, [map]: unknown[]): Consumer => {
    const consumer = new SourceMapConsumer(map);
    const lookUp = consumer.originalPositionFor.bind(consumer);
    const id = hash('sha1', typeof map === 'string' ? map : JSON.stringify(map));
    consumer.originalPositionFor = (position): object => {
      const key = `${id}:${position.line}:${position.column}`;
      if (!originalPositions.has(key)) originalPositions.set(key, lookUp(position));
      return { ...originalPositions.get(key) };
    };
    return consumer;
  };
  return { SourceMapConsumer: new Proxy<typeof SourceMapConsumer>(SourceMapConsumer, { construct }) };
}
