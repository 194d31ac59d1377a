import { Injectable } from 'nestbox';
import { Prices } from '.';
import type { Prices as OnlyType } from './prices';

@Injectable()
export class Orders {
  constructor(readonly prices: Prices) {}
}

@Injectable()
export class Refunds {
  constructor(readonly prices: OnlyType) {}
}
