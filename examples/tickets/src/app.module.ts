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
    TypeOrmModule.forRoot({
      type: 'postgres',
      host: process.env.DB_HOST,
      port: Number(process.env.DB_PORT),
      username: process.env.DB_USER,
      password: process.env.DB_PASSWORD,
      database: process.env.DB_NAME,
      entities: [Booking, Fan, Show],
    }),
    BullModule.forRoot({ connection: { host: process.env.REDIS_HOST, port: Number(process.env.REDIS_PORT) } }),
    BullModule.registerQueue({ name: 'tickets' }),
    ScheduleModule.forRoot(),
  ],
  controllers: [BookingsController],
  providers: [Bookings, Mailer, TicketsProcessor],
})
export class AppModule {}
