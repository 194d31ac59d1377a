import { Test, TestBed } from 'nestbox';
import { memberCases } from './cases';

memberCases({ Test, TestBed, describe, it, expect, mocks: jest });
