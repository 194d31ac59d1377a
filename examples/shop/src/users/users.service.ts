import { Injectable } from '@nestjs/common';
import { Database } from '../database/database';

export interface User {
  id: number;
  email: string;
  token: string;
  role: 'customer' | 'admin';
}

@Injectable()
export class UsersService {
  constructor(private readonly database: Database) {}

  async findByToken(token: string): Promise<User | undefined> {
    const [user] = await this.database.from<User>('users').where({ token }).limit(1).all();
    return user;
  }
}
