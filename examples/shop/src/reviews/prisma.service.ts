export interface Review {
  id: number;
  product: string;
  stars: number;
}

/** Has the shape of a service that extends a generated `PrismaClient`. */
export class PrismaService {
  declare readonly review: {
    count(query: { where: Partial<Review> }): Promise<number>;
    create(query: { data: Omit<Review, 'id'> }): Promise<Review>;
    deleteMany(query: { where: Partial<Review> }): Promise<{ count: number }>;
  };
  declare $transaction: <T>(work: (client: PrismaService) => Promise<T>) => Promise<T>;
}
