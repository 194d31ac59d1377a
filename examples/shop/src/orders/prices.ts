import { Injectable } from '@nestjs/common';

export class UnknownProductError extends Error {}

const CENTS: Record<string, number> = { tea: 400, pot: 2500 };

@Injectable()
export class Prices {
  total(product: string, quantity: number): number {
    if (!Object.hasOwn(CENTS, product)) throw new UnknownProductError(`We do not sell ${product}`);
    return CENTS[product] * quantity * (quantity >= 10 ? 0.9 : 1);
  }
}
