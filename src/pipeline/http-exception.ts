import { isObject } from '../host/predicates';

/** An error that becomes a reply with this status. A string `response` is sent as `{ statusCode, message }`. */
export class HttpException extends Error {
  constructor(
    private readonly response: string | object,
    private readonly status: number,
    options?: { cause?: unknown },
  ) {
    const message = isObject(response) ? response.message : response;
    super(typeof message === 'string' ? message : 'Http Exception', options);
    this.name = new.target.name;
  }

  getResponse(): string | object {
    return this.response;
  }

  getStatus(): number {
    return this.status;
  }
}
