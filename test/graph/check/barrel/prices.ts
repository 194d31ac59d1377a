export class Prices {}
