import { Injectable } from '@nestjs/common';
import { OnEvent } from '@nestjs/event-emitter';

@Injectable()
export class Stock {
  private readonly counts: Record<string, number> = { tea: 20, pot: 2 };

  count(product: string): number {
    return this.counts[product] ?? 0;
  }

  @OnEvent('order.placed')
  take({ product, quantity }: { product: string; quantity: number }): void {
    this.counts[product] -= quantity;
  }
}
