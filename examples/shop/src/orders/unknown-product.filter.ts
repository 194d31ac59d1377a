import { type ArgumentsHost, Catch, type ExceptionFilter } from '@nestjs/common';
import { UnknownProductError } from './prices';

@Catch(UnknownProductError)
export class UnknownProductFilter implements ExceptionFilter {
  catch(error: UnknownProductError, host: ArgumentsHost) {
    host.switchToHttp().getResponse().status(422).json({ reason: error.message });
  }
}
