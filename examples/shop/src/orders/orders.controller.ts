import {
  Body,
  Controller,
  Get,
  Param,
  ParseIntPipe,
  Post,
  Req,
  UseFilters,
  UseGuards,
  ValidationPipe,
} from '@nestjs/common';
import { IsInt, IsString, Min } from 'class-validator';
import { Roles, RolesGuard } from '../auth/roles.guard';
import type { User } from '../users/users.service';
import { OrdersService } from './orders.service';
import { UnknownProductFilter } from './unknown-product.filter';

class PlaceOrder {
  @IsString() product!: string;
  @IsInt() @Min(1) quantity!: number;
}

@Controller('orders')
@UseGuards(RolesGuard)
export class OrdersController {
  constructor(private readonly orders: OrdersService) {}

  @Post()
  @UseFilters(UnknownProductFilter)
  place(@Req() request: { user: User }, @Body(new ValidationPipe()) { product, quantity }: PlaceOrder) {
    return this.orders.place(request.user, product, quantity);
  }

  @Get('of/:userId')
  @Roles(['admin'])
  history(@Param('userId', ParseIntPipe) userId: number) {
    return this.orders.history(userId);
  }
}
