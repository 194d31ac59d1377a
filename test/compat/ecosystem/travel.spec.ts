import { JwtModule, JwtService } from '@nestjs/jwt';
import { TypeOrmModule } from '@nestjs/typeorm';
import { Column, DataSource, Entity, LessThan, PrimaryGeneratedColumn } from 'typeorm';
import { init, nestbox } from './support';

const HOUR = 3_600_000;

@Entity()
class Loan {
  @PrimaryGeneratedColumn() id: number;
  @Column() dueAt: Date;
}

const tracked = (...imports) => init(nestbox.createTestingModule({ imports }).trackBackgroundWork());

it.each([1, 2])('TypeORM reads and writes a column of the type Date after a travel, in module %i', async () => {
  const module = await tracked(TypeOrmModule.forRoot({ type: 'sqljs', entities: [Loan], synchronize: true }));
  const loans = module.get(DataSource).getRepository(Loan);
  const overdue = () => loans.findBy({ dueAt: LessThan(new Date()) });
  const dueAt = new Date(Date.now() + HOUR);
  await loans.save({ dueAt });
  expect(await overdue()).toEqual([]);

  await module.travel(2 * HOUR);
  await loans.save({ dueAt: new Date(Date.now() + HOUR) });

  expect(await overdue()).toEqual([{ id: 1, dueAt }]);
});

it('a token that has expired on the way is refused', async () => {
  const module = await tracked(JwtModule.register({ secret: 'key', signOptions: { expiresIn: '1h' } }));
  const tokens = module.get(JwtService);
  const token = tokens.sign({ sub: 'ada' });
  await module.travel(HOUR / 2);
  expect(tokens.verify(token).sub).toBe('ada');

  await module.travel(HOUR);

  expect(() => tokens.verify(token)).toThrow('jwt expired');
});
