import { Processor, WorkerHost } from '@nestjs/bullmq';
import { Injectable, Logger } from '@nestjs/common';
import type { Job } from 'bullmq';
import { DataSource } from 'typeorm';
import { Booking } from './entities';

@Injectable()
export class Mailer {
  async send(email: string, text: string): Promise<void> {
    Logger.log(`To ${email}: ${text}`);
  }
}

@Processor('tickets')
export class TicketsProcessor extends WorkerHost {
  constructor(
    private readonly database: DataSource,
    private readonly mailer: Mailer,
  ) {
    super();
  }

  async process({ data }: Job<{ bookingId: number; email: string }>): Promise<void> {
    await this.mailer.send(data.email, `Your ticket has the number ${data.bookingId}`);
    await this.database.manager.update(Booking, data.bookingId, { state: 'sent' });
  }
}
