import { Module } from '@nestjs/common';
import { ConfigModule } from '@nestjs/config';

function validate(env: Record<string, unknown>) {
  if (!env.MAIL_HOST) throw new Error('MAIL_HOST is not set');
  return env;
}

// forRoot() runs, and validates, as soon as this file is imported.
@Module({ imports: [ConfigModule.forRoot({ isGlobal: true, validate })] })
export class SettingsModule {}
