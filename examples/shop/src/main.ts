import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module';
import { setUpApp } from './setup';

async function bootstrap(): Promise<void> {
  const app = await NestFactory.create(AppModule);
  setUpApp(app);
  await app.listen(process.env.PORT ?? 3000);
}

void bootstrap();
