// Gives a spec that imports @nestjs/testing the types of what it gets under Vitest.
declare module '@nestjs/testing' {
  export * from 'nestbox/vitest';
}
