import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { type Methods, beforeCall, wrap } from '../host/patching';
import { type Fields, isObject } from '../host/predicates';
import type { Reply } from './call';

interface HttpClasses {
  readonly IncomingMessage: new (socket: Socket) => IncomingMessage;
  readonly ServerResponse: new (request: IncomingMessage) => ServerResponse;
}

/**
 * Subclasses that have a platform's prototypes. That is much faster than to set them on each object, as Express does.
 */
export function httpClassesWith(request: object, response: object): HttpClasses {
  const http: HttpClasses = process.getBuiltinModule('node:http');
  const classes = {
    IncomingMessage: class IncomingMessage extends http.IncomingMessage {},
    ServerResponse: class ServerResponse extends http.ServerResponse {},
  };
  Object.setPrototypeOf(classes.IncomingMessage.prototype, request);
  Object.setPrototypeOf(classes.ServerResponse.prototype, response);
  return classes;
}

/** The request line and the headers. */
export interface Head {
  readonly method: string;
  readonly url: string;
  readonly headers: Fields;
}

/** Node's own request and response, on a socket that leads nowhere. It keeps what the code under test sent. */
export class Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly ended: Promise<void>;
  readonly #chunks: unknown[] = [];
  /** As it was sent. Code that runs afterwards may still change the response's own field. */
  #status: number | undefined;
  /** What the code passed to the platform, and the headers before the platform added its own. */
  #sent: { value: unknown; headers: Fields } | undefined;

  /** @param http Node's classes, or a platform's subclasses of them. */
  constructor({ method, url, headers }: Head, http: HttpClasses = process.getBuiltinModule('node:http')) {
    const { Duplex } = process.getBuiltinModule('node:stream');
    const socket = new Duplex({ read(): void {}, write: (_chunk, _encoding, done): void => done() }) as Socket;
    Object.assign(socket, { remoteAddress: '127.0.0.1', localAddress: '127.0.0.1', setTimeout: () => socket });
    // The host is hidden, so that the headers are those that the spec gave.
    if (!('host' in headers))
      Object.defineProperty(headers, 'host', { value: 'localhost', writable: true, configurable: true });
    const request = Object.assign(new http.IncomingMessage(socket), { method, url, headers, complete: true });
    Object.assign(request, { httpVersion: '1.1', httpVersionMajor: 1, httpVersionMinor: 1 }).push(null);
    const response = new http.ServerResponse(request);
    response.assignSocket(socket);
    // Node keeps the headers that writeHead() is given only if one has been set before.
    response.setHeader('x', '').removeHeader('x');
    response.once('finish', () => socket.destroy());
    this.request = request;
    this.response = response;

    const keep = ([chunk, encoding]: unknown[]): void => {
      const isEncoded = typeof chunk === 'string' && typeof encoding === 'string' && !/^utf-?8$/i.test(encoding);
      if (isEncoded) this.#chunks.push(Buffer.from(chunk, encoding as BufferEncoding));
      else if (chunk != null && typeof chunk !== 'function') this.#chunks.push(chunk);
    };
    beforeCall(response, 'write', keep);
    this.ended = new Promise((resolve) => {
      wrap(response, 'end', (end, args) => {
        const wasOpen = !response.writableEnded;
        const result = end(...args);
        if (wasOpen) keep(args);
        this.#status ??= response.statusCode;
        resolve();
        return result;
      });
    });
  }

  /** Watches the methods by which a platform's response sends a body. */
  watch(response: object, methods: readonly string[]): void {
    for (const method of methods)
      wrap(response as Methods, method, (send, args) => this.noteSent(response, args[0], () => send(...args)));
  }

  /** Express keeps a lone cookie as text, where a client gets a list. */
  listCookies(): void {
    const { response } = this;
    wrap(response as unknown as Methods, 'cookie', (cookie, args) => {
      cookie(...args);
      return response.setHeader('set-cookie', [response.getHeader('set-cookie') as string].flat());
    });
  }

  /** Runs `send`. Only the outermost call of one that succeeds counts, since a platform's methods call each other. */
  noteSent(response: object, value: unknown, send: () => unknown): unknown {
    if (this.#sent) return send();
    this.#sent = { value, headers: { ...(response as ServerResponse).getHeaders() } };
    try {
      return send();
    } catch (error) {
      this.#sent = undefined;
      throw error;
    }
  }

  reply(): Pick<Reply, 'status' | 'body' | 'headers'> {
    const { response } = this;
    const final = response.getHeaders();
    const own = Object.entries({
      ...(this.#sent?.headers ?? final),
      ...(final.location && { location: final.location }),
    });
    const headers = Object.fromEntries(
      own.map(([name, value]) => [name, Array.isArray(value) ? value.map(String) : String(value)]),
    );
    return { status: this.#status ?? response.statusCode, body: this.#body(String(final['content-type'])), headers };
  }

  #body(type: string): unknown {
    const hasNone = this.request.method === 'HEAD' || [204, 205, 304].includes(this.response.statusCode);
    const bytes = Buffer.concat(this.#chunks.map((chunk) => Buffer.from(chunk as string)));
    if (hasNone) return undefined;
    const text = bytes.toString();
    if (!this.#sent && !type.includes('json'))
      return text === '' ? undefined : this.#chunks.every((it) => typeof it === 'string') ? text : bytes;
    const value = this.#sent ? this.#sent.value : {};
    if (ArrayBuffer.isView(value) || (isObject(value) && typeof value.pipe === 'function')) return bytes;
    // The wire carries a number or a boolean as its text.
    if (!isObject(value) && text === String(value)) return value;
    if (text === '') return undefined;
    try {
      return isObject(value) || type.includes('json') ? JSON.parse(text) : text;
    } catch {
      // A plugin may have compressed it.
      return bytes;
    }
  }
}
