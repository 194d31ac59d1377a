import { Module } from '@nestjs/common';
import { Mailer } from './mailer';
import { OrdersController } from './orders.controller';
import { OrdersRepository } from './orders.repository';
import { OrdersService } from './orders.service';
import { Prices } from './prices';

@Module({ controllers: [OrdersController], providers: [OrdersService, OrdersRepository, Prices, Mailer] })
export class OrdersModule {}
