import { NestboxError } from '../errors/errors';

export function needsApplication(feature: string): NestboxError {
  return new NestboxError('NEEDS_APPLICATION', `${feature} needs a server, and invoke() has none.`, {
    fix: 'test it through createNestApplication().',
  });
}
