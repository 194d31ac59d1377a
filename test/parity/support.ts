// The specs in this folder run on every supported Nest major and under both runners, so they use no mock library.
import { readFileSync } from 'node:fs';
import { Injectable, Module } from '@nestjs/common';
import { Test as NestTest } from '@nestjs/testing';
import { Test as NestboxTest } from 'nestbox';
import request from 'supertest';
import { classesWith } from './classes';

export const { version } = JSON.parse(readFileSync('node_modules/@nestjs/core/package.json', 'utf8'));
export const major = parseInt(version);

export const nest: any = NestTest;
export const nestbox: any = NestboxTest;

/** Declares the same cases for both. `itSince(12)` marks behaviour that older majors of Nest do not have. */
export function onBoth(title, cases) {
  describe(`${title} on @nestjs/testing ${major}`, () => cases(nest, (since) => (major >= since ? it : it.skip)));
  describe(`${title} on nestbox`, () => cases(nestbox, () => it));
}

export const { service, moduleOf } = classesWith({ Injectable, Module });

/** Starts applications, and closes them after each test. */
export function serving() {
  const apps: any[] = [];
  afterEach(() => Promise.all(apps.splice(0).map((app) => app.close())));
  return async (builder, configure = (_app) => {}) => {
    const module = await builder.compile();
    const app = module.createNestApplication({ logger: false });
    apps.push(app);
    configure(app);
    await app.init();
    return { module, app, http: request(app.getHttpServer()) };
  };
}
