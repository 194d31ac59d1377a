import { Controller } from '@nestjs/common';
import { MessagePattern, Payload, RpcException } from '@nestjs/microservices';
import { Stock } from './stock';

@Controller()
export class StockController {
  constructor(private readonly stock: Stock) {}

  @MessagePattern('stock.count')
  count(@Payload() product: string) {
    if (!product) throw new RpcException('Name a product');
    return this.stock.count(product);
  }
}
