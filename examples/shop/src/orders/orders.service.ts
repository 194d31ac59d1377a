import { Injectable } from '@nestjs/common';
import type { User } from '../users/users.service';
import { Mailer } from './mailer';
import { type Order, OrdersRepository } from './orders.repository';
import { Prices } from './prices';

@Injectable()
export class OrdersService {
  constructor(
    private readonly orders: OrdersRepository,
    private readonly prices: Prices,
    private readonly mailer: Mailer,
  ) {}

  async place(user: Pick<User, 'id' | 'email'>, product: string, quantity: number): Promise<Order> {
    const order = await this.orders.save({ userId: user.id, product, cents: this.prices.total(product, quantity) });
    await this.mailer.send(user.email, `Order ${order.id} is on its way`);
    return order;
  }

  history(userId: number): Promise<Order[]> {
    return this.orders.findByUser(userId);
  }
}
