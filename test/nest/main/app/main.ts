import { NestFactory } from '@nestjs/core';
import { AppModule, KeyGuard } from './app.module';

async function bootstrap() {
  const app = await NestFactory.create(AppModule, { rawBody: true });
  app.setGlobalPrefix('api').useGlobalGuards(new KeyGuard()).enableShutdownHooks();
  await app.listen(3000, '0.0.0.0');
}
void bootstrap();
