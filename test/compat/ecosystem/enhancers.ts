// Enhancers that work on any transport.
import { Injectable } from '@nestjs/common';
import { map } from 'rxjs';

@Injectable()
export class ClosedGuard {
  canActivate() {
    return false;
  }
}

export class SuffixPipe {
  constructor(private readonly suffix: string) {}

  transform(value: string) {
    return `${value} ${this.suffix}`;
  }
}

export class SuffixInterceptor {
  constructor(private readonly suffix: string) {}

  intercept(_context, next) {
    return next.handle().pipe(map((value) => `${value} ${this.suffix}`));
  }
}
