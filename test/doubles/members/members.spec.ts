import { Test, TestBed } from 'nestbox';
import { memberCases } from './cases';
import { partialCases } from './partial-cases';
import { verifyCases } from './verify-cases';

for (const cases of [memberCases, partialCases, verifyCases])
  cases({ Test, TestBed, describe, it, expect, mocks: jest });
