import { transformSync } from '@swc/core';
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import ts from 'typescript';
import { REPOSITORY, project } from '../project';

const PACKAGES = [
  '@nestjs/common',
  '@nestjs/config',
  '@nestjs/microservices',
  'dotenv',
  '@nestjs/core',
  '@nestjs/platform-express',
  'reflect-metadata',
  'rxjs',
  'tslib',
  'uid',
  'iterare',
  'path-to-regexp',
  'fast-safe-stringify',
];
const NEST =
  "import { Controller, forwardRef, Get, Inject, Injectable, Module, Scope, SetMetadata, UseGuards } from '@nestjs/common';";
export const SOUND = '@Injectable() class Tea {} @Module({ providers: [Tea] }) export class AppModule {}';
export const BROKEN = `@Injectable() class Tea { constructor(@Inject('water') water) {} }
  @Module({ providers: [Tea] }) export class AppModule {}`;
export const starting = (name: string, file: string) => `import { NestFactory } from '@nestjs/core';
  import { ${name} } from '${file}'; NestFactory.create(${name}).then((app) => app.listen(0));`;

const tsc = (module: string) => (text: string) => {
  const compilerOptions: any = { module, target: 'es2022', experimentalDecorators: true, emitDecoratorMetadata: true };
  return ts.transpileModule(text, { compilerOptions }).outputText;
};
export const COMPILERS = {
  CommonJS: tsc('commonjs'),
  'ES modules': tsc('esnext'),
  SWC: (text: string) => transformSync(text, { filename: __filename, module: { type: 'commonjs' } }).code,
};

/** A project in which each `.js` file is compiled from the TypeScript that is given for it. */
export function built(files: Record<string, any>, format: keyof typeof COMPILERS = 'CommonJS'): string {
  const compile = ([name, text]) => [name, name.endsWith('.js') ? COMPILERS[format](`${NEST}\n${text}`) : text];
  const manifest = { type: format === 'ES modules' ? 'module' : 'commonjs' };
  return project({ 'package.json': manifest, ...Object.fromEntries(Object.entries(files).map(compile)) }, PACKAGES);
}

export const check = (cwd: string, ...args: string[]) => checkWith({}, cwd, ...args);

export function checkWith({ env = {}, node = process.execPath }, cwd: string, ...args: string[]) {
  const options = { cwd, env: { PATH: process.env.PATH, ...env }, encoding: 'utf8', timeout: 50_000 } as const;
  const { status, stdout, stderr } = spawnSync(node, [join(REPOSITORY, 'dist/cli.js'), 'check', ...args], options);
  return { status, stdout, stderr };
}
