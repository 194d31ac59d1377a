import { type CanActivate, type ExecutionContext, UseGuards } from '@nestjs/common';
import { MessageBody, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { Stock } from './stock';

class StaffSocketGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    return context.switchToWs().getClient().data.role === 'staff';
  }
}

@WebSocketGateway()
@UseGuards(StaffSocketGuard)
export class StockGateway {
  constructor(private readonly stock: Stock) {}

  @SubscribeMessage('count')
  count(@MessageBody() product: string) {
    return { event: 'counted', data: this.stock.count(product) };
  }
}
