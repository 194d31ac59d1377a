import { isObject } from '../../host/predicates';
import type { ForwardReference } from '../types';

export function isForwardRef(value: unknown): value is ForwardReference<() => unknown> {
  return isObject(value) && typeof value.forwardRef === 'function';
}
