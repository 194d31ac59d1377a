import { Controller, Param, ParseIntPipe, Post, Req, UseGuards } from '@nestjs/common';
import { Bookings } from './bookings';
import type { Booking, Fan } from './entities';
import { SignedInGuard } from './signed-in.guard';

@Controller('shows/:showId/bookings')
@UseGuards(SignedInGuard)
export class BookingsController {
  constructor(private readonly bookings: Bookings) {}

  @Post()
  book(@Param('showId', ParseIntPipe) showId: number, @Req() { user }: { user: Fan }): Promise<Booking> {
    return this.bookings.book(showId, user);
  }
}
