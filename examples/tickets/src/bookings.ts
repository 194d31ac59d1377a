import { InjectQueue } from '@nestjs/bullmq';
import { ConflictException, Injectable } from '@nestjs/common';
import { Cron, CronExpression } from '@nestjs/schedule';
import { Queue } from 'bullmq';
import { DataSource, LessThan } from 'typeorm';
import { Booking, Fan, Show } from './entities';

const HOLD_MS = 15 * 60_000;

@Injectable()
export class Bookings {
  constructor(
    private readonly database: DataSource,
    @InjectQueue('tickets') private readonly tickets: Queue,
  ) {}

  async book(showId: number, fan: Fan): Promise<Booking> {
    const booking = await this.database.transaction(async (manager) => {
      const show = await manager.findOneOrFail(Show, { where: { id: showId }, lock: { mode: 'pessimistic_write' } });
      if ((await manager.countBy(Booking, { showId })) >= show.seats) throw new ConflictException('Sold out');
      return manager.save(manager.create(Booking, { showId, fanId: fan.id, state: 'held', heldAt: new Date() }));
    });
    await this.tickets.add('send', { bookingId: booking.id, email: fan.email });
    return booking;
  }

  /** Frees the seats whose tickets could not be sent. */
  @Cron(CronExpression.EVERY_10_MINUTES)
  async release(): Promise<void> {
    await this.database.manager.delete(Booking, { state: 'held', heldAt: LessThan(new Date(Date.now() - HOLD_MS)) });
  }
}
