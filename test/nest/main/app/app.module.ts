import { Controller, Get, Inject, Injectable, Module, Optional, Post, Req } from '@nestjs/common';
import { MessagePattern } from '@nestjs/microservices';

@Injectable()
export class Clock {
  zone() {
    return 'real';
  }
}

export class KeyGuard {
  canActivate(context) {
    return context.getType() === 'http' && context.switchToHttp().getRequest().headers.key === 'secret';
  }
}

@Controller('hooks')
export class Hooks {
  constructor(
    private readonly clock: Clock,
    @Optional() @Inject('extra') private readonly extra,
  ) {}

  @Post() receive(@Req() request) {
    return { raw: String(request.rawBody), zone: this.clock.zone() };
  }
  @Get() show(@Req() request) {
    return { url: request.url, stamp: request.stamp ?? request.raw?.stamp, extra: this.extra };
  }
  @MessagePattern('zone') zone() {
    return this.clock.zone();
  }
}

@Module({ controllers: [Hooks], providers: [Clock] })
export class AppModule {}
