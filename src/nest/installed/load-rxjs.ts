import type * as Rx from 'rxjs';
import { load } from './packages';

export function rxjs(): typeof Rx {
  return load('rxjs', 'An interceptor or an observable');
}
