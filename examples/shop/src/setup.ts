import { type INestApplication, ValidationPipe } from '@nestjs/common';

/** main.ts calls this on its application, and specs pass it to configureApp(). */
export function setUpApp(app: INestApplication): void {
  app.setGlobalPrefix('api');
  app.useGlobalPipes(new ValidationPipe({ whitelist: true, forbidNonWhitelisted: true }));
}
