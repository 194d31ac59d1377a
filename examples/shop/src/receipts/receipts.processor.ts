import { Processor, WorkerHost } from '@nestjs/bullmq';
import type { Job } from 'bullmq';
import { Mailer } from '../orders/mailer';

@Processor('receipts')
export class ReceiptsProcessor extends WorkerHost {
  constructor(private readonly mailer: Mailer) {
    super();
  }

  async process({ data }: Job<{ email: string; orderId: number }>): Promise<void> {
    await this.mailer.send(data.email, `Your receipt for order ${data.orderId}`);
  }
}
