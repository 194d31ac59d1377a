// ts-jest has to refuse this file, or its accepting the others would show nothing.
import { Test } from 'nestbox';

export const build = () => Test.createTestingModule('AppModule');
