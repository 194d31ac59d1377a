import { type Fields, isObject } from '../../host/predicates';
import type { RecordingResponse } from './recording-response';

/** Sends a handler's or a filter's result as Nest's Express adapter does. */
export function reply(response: RecordingResponse, body: unknown, status?: number): void {
  if (status !== undefined) response.status(status);
  if (!isStreamableFile(body)) {
    if (isObject(body)) response.json(body);
    else response.send(body);
    return;
  }
  const { type, disposition, length } = body.getHeaders();
  const headers = { 'content-type': type, 'content-disposition': disposition, 'content-length': length };
  for (const [name, value] of Object.entries(headers)) {
    if (value !== undefined && !response.hasHeader(name)) response.setHeader(name, value);
  }
  body
    .getStream()
    .once('error', (error) => body.errorHandler(error, response))
    .pipe(response);
}

interface StreamableFile {
  getStream(): NodeJS.ReadableStream;
  getHeaders(): Fields;
  errorHandler(error: unknown, response: unknown): void;
}

function isStreamableFile(body: unknown): body is StreamableFile {
  return isObject(body) && 'getStream' in body && 'errorHandler' in body;
}

/** The part of Nest's `HttpServer` that filters use. */
export const RECORDING_ADAPTER = {
  reply,
  status: (response: RecordingResponse, code: number): unknown => response.status(code),
  end: (response: RecordingResponse, message?: string): unknown => response.end(message),
  redirect: (response: RecordingResponse, code: number, url: string): unknown => response.redirect(code, url),
  isHeadersSent: (response: RecordingResponse): boolean => response.headersSent,
  getHeader: (response: RecordingResponse, name: string): unknown => response.getHeader(name),
  setHeader: (response: RecordingResponse, name: string, value: string): unknown => response.setHeader(name, value),
  appendHeader: (response: RecordingResponse, name: string, value: string): unknown => response.append(name, value),
  getRequestUrl: (request: Fields): unknown => request.originalUrl,
  getRequestMethod: (request: Fields): unknown => request.method,
  getRequestHostname: (request: Fields): unknown => request.hostname,
  getType: (): string => 'express',
};
