import { HttpService } from '@nestjs/axios';
import { Injectable } from '@nestjs/common';
import { ConfigService } from '@nestjs/config';
import { firstValueFrom } from 'rxjs';

@Injectable()
export class Rates {
  constructor(
    private readonly http: HttpService,
    private readonly config: ConfigService,
  ) {}

  async convert(cents: number, currency: string): Promise<number> {
    const url = `${this.config.getOrThrow<string>('rates.url')}/${currency}`;
    const { data } = await firstValueFrom(this.http.get<{ rate: number }>(url));
    return Math.round(cents * data.rate);
  }
}
