import { type CanActivate, type ExecutionContext, Injectable, UnauthorizedException } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { Fan } from './entities';

@Injectable()
export class SignedInGuard implements CanActivate {
  constructor(private readonly database: DataSource) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = context.switchToHttp().getRequest();
    const token = request.headers.authorization?.replace(/^Bearer /, '');
    request.user = token && (await this.database.manager.findOneBy(Fan, { token }));
    if (!request.user) throw new UnauthorizedException();
    return true;
  }
}
