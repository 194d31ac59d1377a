import { type INestApplication, ValidationPipe } from '@nestjs/common';

/** main.ts calls this on its application, and a spec that needs no server passes it to configureApp(). */
export function setUpApp(app: INestApplication): void {
  app.setGlobalPrefix('api');
  app.useGlobalPipes(new ValidationPipe({ whitelist: true, forbidNonWhitelisted: true }));
}
