import { Injectable } from '@nestjs/common';
import { Validate, ValidatorConstraint } from 'class-validator';
import { Stock } from '../stock/stock';

@ValidatorConstraint()
@Injectable()
export class InStock {
  constructor(private readonly stock: Stock) {}

  validate(product: string): boolean {
    return this.stock.count(product) > 0;
  }
}

export class NewReview {
  @Validate(InStock)
  product!: string;
}
