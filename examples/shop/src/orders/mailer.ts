import { Injectable, Logger } from '@nestjs/common';

@Injectable()
export class Mailer {
  private readonly logger = new Logger('Mailer');

  async send(to: string, text: string): Promise<void> {
    this.logger.log(`To ${to}: ${text}`);
  }
}
