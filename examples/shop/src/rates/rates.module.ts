import { HttpModule } from '@nestjs/axios';
import { Module } from '@nestjs/common';
import { ConfigModule, ConfigService, registerAs } from '@nestjs/config';
import { Rates } from './rates';

const ratesConfig = registerAs('rates', () => ({ url: 'https://rates.example', timeout: 5000 }));

@Module({
  imports: [
    ConfigModule.forFeature(ratesConfig),
    HttpModule.registerAsync({
      imports: [ConfigModule.forFeature(ratesConfig)],
      inject: [ConfigService],
      useFactory: (config: ConfigService) => ({ timeout: config.getOrThrow<number>('rates.timeout') }),
    }),
  ],
  providers: [Rates],
})
export class RatesModule {}
