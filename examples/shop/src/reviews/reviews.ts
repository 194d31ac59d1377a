import { Transactional } from '@nestjs-cls/transactional';
import { Injectable } from '@nestjs/common';
import { Interval } from '@nestjs/schedule';
import { PrismaService, type Review } from './prisma.service';

@Injectable()
export class Reviews {
  constructor(private readonly prisma: PrismaService) {}

  add(product: string, stars: number): Promise<Review> {
    return this.prisma.$transaction((client) => client.review.create({ data: { product, stars } }));
  }

  @Transactional()
  async startOver(product: string): Promise<void> {
    await this.prisma.review.deleteMany({ where: { product } });
    await this.prisma.review.create({ data: { product, stars: 3 } });
  }

  @Interval(60_000)
  async removeEmpty(): Promise<void> {
    await this.prisma.review.deleteMany({ where: { stars: 0 } });
  }
}
