import { CommandHandler } from '@nestjs/cqrs';
import { Reviews } from './reviews';

export class Rate {
  constructor(
    readonly product: string,
    readonly stars: number,
  ) {}
}

@CommandHandler(Rate)
export class RateHandler {
  constructor(private readonly reviews: Reviews) {}

  async execute({ product, stars }: Rate): Promise<void> {
    await this.reviews.add(product, stars);
  }
}
