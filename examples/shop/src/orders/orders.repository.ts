import { Injectable } from '@nestjs/common';
import { Database } from '../database/database';

export interface Order {
  id: number;
  userId: number;
  product: string;
  cents: number;
}

@Injectable()
export class OrdersRepository {
  constructor(private readonly database: Database) {}

  findByUser(userId: number): Promise<Order[]> {
    return this.database.from<Order>('orders').where({ userId }).limit(20).all();
  }

  save(fields: Omit<Order, 'id'>): Promise<Order> {
    return this.database.transaction(async (database) => {
      const order = await database.insert('orders', fields);
      await database.insert('invoices', { orderId: order.id, cents: order.cents });
      return order;
    });
  }
}
