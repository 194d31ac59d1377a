// Gives a spec that imports @nestjs/testing the types of what it gets: nestbox.
declare module '@nestjs/testing' {
  export * from 'nestbox';
}
