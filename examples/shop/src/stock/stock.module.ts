import { Module } from '@nestjs/common';
import { EventEmitterModule } from '@nestjs/event-emitter';
import { Stock } from './stock';
import { StockController } from './stock.controller';
import { StockGateway } from './stock.gateway';
import { StockResolver } from './stock.resolver';

@Module({
  imports: [EventEmitterModule.forRoot()],
  controllers: [StockController],
  providers: [Stock, StockGateway, StockResolver],
})
export class StockModule {}
