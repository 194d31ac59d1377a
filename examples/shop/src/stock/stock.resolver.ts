import { Args, Int, Query, Resolver } from '@nestjs/graphql';
import { Stock } from './stock';

@Resolver()
export class StockResolver {
  constructor(private readonly stock: Stock) {}

  @Query(() => Int)
  inStock(@Args('product') product: string) {
    return this.stock.count(product);
  }
}
