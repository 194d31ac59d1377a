import { type CallHandler, type ExecutionContext, Injectable, Logger, type NestInterceptor } from '@nestjs/common';
import { tap } from 'rxjs';

@Injectable()
export class LoggingInterceptor implements NestInterceptor {
  private readonly logger = new Logger('Http');

  intercept(context: ExecutionContext, next: CallHandler) {
    const { method, url } = context.switchToHttp().getRequest();
    return next.handle().pipe(
      tap({
        next: () => this.logger.log(`${method} ${url}`),
        error: (error: Error) => this.logger.warn(`${method} ${url} failed: ${error.message}`),
      }),
    );
  }
}
