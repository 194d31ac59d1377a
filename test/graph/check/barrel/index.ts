export * from './orders';
export * from './prices';
