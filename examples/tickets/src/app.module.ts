import { BullModule } from '@nestjs/bullmq';
import { Module } from '@nestjs/common';
import { ScheduleModule } from '@nestjs/schedule';
import { TypeOrmModule } from '@nestjs/typeorm';
import { Bookings } from './bookings';
import { BookingsController } from './bookings.controller';
import { Booking, Fan, Show } from './entities';
import { Mailer, TicketsProcessor } from './tickets.processor';

@Module({
  imports: [
    TypeOrmModule.forRoot({ type: 'postgres', url: process.env.DATABASE_URL, entities: [Booking, Fan, Show] }),
    BullModule.forRoot({ connection: { url: process.env.REDIS_URL } }),
    BullModule.registerQueue({ name: 'tickets' }),
    ScheduleModule.forRoot(),
  ],
  controllers: [BookingsController],
  providers: [Bookings, Mailer, TicketsProcessor],
})
export class AppModule {}
