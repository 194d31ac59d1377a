import 'reflect-metadata';
import { Inject, Injectable, Optional, forwardRef } from '@nestjs/common';

export const CLOCK = Symbol('clock');

@Injectable()
export class Rates {
  percentFor(_country: string): number {
    throw new Error('The real Rates was called');
  }
}

@Injectable()
export class Tax {
  constructor(readonly rates: Rates) {}

  on(amount: number) {
    return (amount * this.rates.percentFor('NL')) / 100;
  }
}

@Injectable()
export class Prices {
  constructor(readonly tax: Tax) {}

  gross(amount: number) {
    return amount + this.tax.on(amount);
  }
}

@Injectable()
export class Payments {
  async charge(_amount: number): Promise<string> {
    throw new Error('The real Payments was called');
  }

  refund() {}
}

@Injectable()
export class Audit {
  record(_entry: string) {}
}

@Injectable()
export class Checkout {
  @Inject(Audit)
  readonly audit: Audit;

  @Inject('LOCALE')
  readonly locale: any;

  constructor(
    readonly prices: Prices,
    @Inject(forwardRef(() => Payments)) readonly payments: any,
    @Inject('CURRENCIES') readonly currencies: string[],
    @Optional() @Inject(CLOCK) readonly clock: any,
  ) {}

  async pay(amount: number) {
    const receipt = await this.payments.charge(this.prices.gross(amount));
    this.audit.record(receipt);
    return receipt;
  }
}

@Injectable()
export class ExpressCheckout extends Checkout {}
