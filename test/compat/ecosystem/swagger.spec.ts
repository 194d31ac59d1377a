import { Body, Controller, Get, Module, Param, Post, Scope, VersioningType } from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import { ApiProperty, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { closeLater, nestbox, onBoth, serve } from './support';

class NewBook {
  @ApiProperty()
  title: string;
}

@Controller({ path: 'books', version: '2' })
class BooksController {
  @Post()
  add(@Body() _book: NewBook) {}
}

@Controller({ path: 'authors', scope: Scope.REQUEST })
class AuthorsController {
  @Get(':id')
  find(@Param('id') _id: string) {}
}

@Module({ controllers: [AuthorsController] })
class AuthorsModule {}

@Module({ imports: [AuthorsModule], controllers: [BooksController] })
class BooksModule {}

const library = (Test, ...others) => Test.createTestingModule({ imports: [BooksModule, ...others] });
const appOf = async (builder) => closeLater((await builder.compile()).createNestApplication());
const documentOf = (app, options?) => SwaggerModule.createDocument(app, new DocumentBuilder().build(), options);
const pathsOf = (app, options?) => Object.keys(documentOf(app, options).paths);

onBoth('@nestjs/swagger', (Test) => {
  it('describes every route and its body', async () => {
    const { paths, components } = documentOf(await appOf(library(Test)));

    expect(Object.keys(paths)).toEqual(['/books', '/authors/{id}']);
    expect(components.schemas.NewBook).toMatchObject({ properties: { title: { type: 'string' } } });
  });

  it('follows the global prefix, versions and RouterModule', async () => {
    const app = await appOf(library(Test, RouterModule.register([{ path: 'people', module: AuthorsModule }])));
    app.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI });

    expect(pathsOf(app)).toEqual(['/api/v2/books', '/api/people/authors/{id}']);
  });

  it('limits a document to a module, or to that and its imports', async () => {
    const app = await appOf(library(Test));

    expect(pathsOf(app, { include: [BooksModule] })).toEqual(['/books']);
    expect(pathsOf(app, { include: [BooksModule], deepScanRoutes: true })).toEqual(['/authors/{id}', '/books']);
  });

  it('serves the document', async () => {
    const { http } = await serve(library(Test), (app) => SwaggerModule.setup('docs', app, () => documentOf(app)));

    expect(Object.keys((await http.get('/docs-json')).body.paths)).toEqual(['/books', '/authors/{id}']);
  });
});

describe('@nestjs/swagger with what nestbox adds', () => {
  it('describes only the controllers that only() keeps', async () => {
    expect(pathsOf(await appOf(library(nestbox).only(BooksController)))).toEqual(['/books']);
  });
});
