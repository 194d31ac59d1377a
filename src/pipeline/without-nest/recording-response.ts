// The response for executionContext(), and for invoke() where there is no platform. With Express or Fastify, invoke()
// uses Node's ServerResponse (see exchange.ts). That class cannot serve here:
// - Most of this file is Express's methods, such as json() and cookie(), which Node does not have.
// - A spec reads `body` and `headers` as they were passed. ServerResponse turns the body into bytes on a socket.
// - It needs node:http, which takes milliseconds to load, and a spec of one guard should not pay for that.
import { type Fields, isObject } from '../../host/predicates';
import { throughJson } from '../call';
import { needsApplication } from '../needs-application';

const { Writable } = process.getBuiltinModule('node:stream');

type ReplyHeaders = Record<string, string | string[]>;

const TYPES: Record<string, string> = {
  json: 'application/json',
  html: 'text/html',
  text: 'text/plain',
  xml: 'application/xml',
};
const COOKIE_ATTRIBUTES = {
  domain: 'Domain',
  path: 'Path',
  expires: 'Expires',
  httpOnly: 'HttpOnly',
  secure: 'Secure',
  sameSite: 'SameSite',
};

export function reasonFor(status: number): string {
  // Taken late, as loading node:http costs milliseconds.
  return process.getBuiltinModule('node:http').STATUS_CODES[status] ?? String(status);
}

/** Stands for Express's response, and keeps what was sent. */
export class RecordingResponse extends Writable {
  statusCode = 200;
  /** Names are lower case. */
  readonly headers: ReplyHeaders = {};
  body: unknown;
  headersSent = false;
  readonly locals: Fields = {};
  readonly #chunks: (string | Buffer)[] = [];

  constructor() {
    super({ decodeStrings: false });
  }

  /** Fastify's name for `headersSent`. */
  get sent(): boolean {
    return this.headersSent;
  }

  status(code: number): this {
    // What is sent is sent: the status cannot change afterwards.
    if (!this.headersSent) this.statusCode = code;
    return this;
  }

  code(code: number): this {
    return this.status(code);
  }

  setHeader(name: string, value: unknown): this {
    this.#checkUnsent();
    this.headers[name.toLowerCase()] = Array.isArray(value) ? value.map(String) : String(value);
    return this;
  }

  set(name: string | object, value?: unknown): this {
    if (typeof name === 'string') return this.setHeader(name, value);
    for (const [key, each] of Object.entries(name)) this.setHeader(key, each);
    return this;
  }

  header(name: string | object, value?: unknown): this {
    return this.set(name, value);
  }

  append(name: string, value: unknown): this {
    const before = this.getHeader(name);
    return this.setHeader(name, before === undefined ? value : [before, value].flat());
  }

  getHeader(name: string): string | string[] | undefined {
    return this.hasHeader(name) ? this.headers[name.toLowerCase()] : undefined;
  }

  get(name: string): string | string[] | undefined {
    return this.getHeader(name);
  }

  getHeaders(): ReplyHeaders {
    return { ...this.headers };
  }

  hasHeader(name: string): boolean {
    return Object.hasOwn(this.headers, name.toLowerCase());
  }

  removeHeader(name: string): void {
    delete this.headers[name.toLowerCase()];
  }

  type(type: string): this {
    return this.setHeader('content-type', TYPES[type] ?? type);
  }

  contentType(type: string): this {
    return this.type(type);
  }

  location(url: string): this {
    return this.setHeader('location', url);
  }

  attachment(filename?: string): this {
    return this.setHeader('content-disposition', filename ? `attachment; filename="${filename}"` : 'attachment');
  }

  cookie(name: string, value: unknown, options: Fields = {}): this {
    const parts = [`${name}=${encodeURIComponent(isObject(value) ? `j:${JSON.stringify(value)}` : String(value))}`];
    if (typeof options.maxAge === 'number') parts.push(`Max-Age=${Math.floor(options.maxAge / 1000)}`);
    for (const [option, attribute] of Object.entries(COOKIE_ATTRIBUTES)) {
      let setting = options[option] ?? (option === 'path' && '/');
      if (option === 'sameSite' && setting)
        setting = setting === true ? 'Strict' : (setting as string).replace(/^./, (c) => c.toUpperCase());
      if (setting instanceof Date) setting = setting.toUTCString();
      if (setting) parts.push(setting === true ? attribute : `${attribute}=${setting as string}`);
    }
    return this.append('set-cookie', [parts.join('; ')]);
  }

  clearCookie(name: string, options: Fields = {}): this {
    return this.cookie(name, '', { ...options, maxAge: undefined, expires: new Date(1) });
  }

  writeHead(code: number, ...rest: unknown[]): this {
    this.status(code).set(rest.find(isObject) ?? {});
    this.headersSent = true;
    return this;
  }

  /** Keeps what a client would parse, so dates are strings and `undefined` fields are gone. */
  json(body?: unknown): this {
    return this.#finish(throughJson(body));
  }

  send(body?: unknown): this {
    return isObject(body) && !ArrayBuffer.isView(body) ? this.json(body) : this.#finish(body ?? undefined);
  }

  sendStatus(code: number): this {
    return this.status(code).send(reasonFor(code));
  }

  redirect(...args: [url: string] | [code: number, url: string]): this {
    const [code, url] = args.length === 1 ? [302, args[0]] : args;
    return this.location(url)
      .status(code)
      .send(`${reasonFor(code)}. Redirecting to ${url}`);
  }

  vary(field: string): this {
    return this.setHeader('vary', [this.getHeader('vary') ?? [], field].flat().join(', '));
  }

  format(): never {
    throw needsApplication('res.format()');
  }

  render(): never {
    throw needsApplication('res.render()');
  }

  sendFile(): never {
    throw needsApplication('res.sendFile()');
  }

  download(): never {
    throw needsApplication('res.download()');
  }

  override _write(chunk: string | Buffer, _encoding: string, done: () => void): void {
    this.headersSent = true;
    this.#chunks.push(chunk);
    done();
  }

  override end(...args: unknown[]): this {
    super.end(...(args as []));
    this.headersSent = true;
    if (this.#chunks.length > 0) {
      const isText = this.#chunks.every((chunk) => typeof chunk === 'string');
      this.body = isText ? this.#chunks.join('') : Buffer.concat(this.#chunks.map((chunk) => Buffer.from(chunk)));
    }
    if ([204, 205, 304].includes(this.statusCode)) this.body = undefined;
    // The stream's own 'finish' waits for a tick, which fake timers hold back.
    this.emit(ENDED);
    return this;
  }

  #finish(body: unknown): this {
    this.#checkUnsent();
    this.body = body;
    return this.end();
  }

  #checkUnsent(): void {
    if (this.headersSent) throw new Error('Cannot set headers after they are sent to the client');
  }
}

export const ENDED = Symbol('ended');
