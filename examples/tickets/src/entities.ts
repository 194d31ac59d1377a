import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('fans')
export class Fan {
  @PrimaryGeneratedColumn() id!: number;
  @Column() email!: string;
  @Column() token!: string;
}

@Entity('shows')
export class Show {
  @PrimaryGeneratedColumn() id!: number;
  @Column() title!: string;
  @Column() seats!: number;
}

@Entity('bookings')
export class Booking {
  @PrimaryGeneratedColumn() id!: number;
  @Column() showId!: number;
  @Column() fanId!: number;
  @Column('text') state!: 'held' | 'sent';
  @Column('timestamptz') heldAt!: Date;
}
