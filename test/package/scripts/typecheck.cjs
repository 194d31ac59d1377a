// Usage: typecheck.cjs <path of a TypeScript> <{ fixtures, resolutions, types } as JSON>
// Checks the fixtures and nestbox's declarations under each module resolution. This is `tsc` without
// skipLibCheck, except that other packages' declarations are not checked: their faults are not ours, and it is slow.
const assert = require('node:assert/strict');
const { copyFileSync } = require('node:fs');

const ts = require(process.argv[2]);
const { fixtures, resolutions = ['node10', 'node16', 'bundler'], types = [] } = JSON.parse(process.argv[3]);

const MODES = {
  node10: { module: 'commonjs', extensions: ['ts'] },
  node16: { module: 'node16', extensions: ['cts', 'mts'] },
  nodenext: { module: 'nodenext', extensions: ['cts', 'mts'] },
  bundler: { module: 'esnext', extensions: ['ts'] },
};
const isOurs = ({ fileName }) => !fileName.includes('/node_modules/') || fileName.includes('/node_modules/nestbox/');

for (const moduleResolution of resolutions) {
  const { module, extensions } = MODES[moduleResolution];
  const roots = fixtures.flatMap((name) =>
    extensions.map((extension) => {
      if (extension !== 'ts') copyFileSync(`${name}.ts`, `${name}.${extension}`);
      return `${name}.${extension}`;
    }),
  );
  const settings = {
    module,
    moduleResolution,
    types,
    target: 'es2021',
    lib: ['es2021'],
    strict: true,
    declaration: true,
    esModuleInterop: true,
    experimentalDecorators: true,
    // TypeScript 6 deprecates node10.
    ...(ts.version.startsWith('6.') && { ignoreDeprecations: '6.0' }),
  };
  const { options, errors } = ts.convertCompilerOptionsFromJson(settings, '.');
  const host = { ...ts.createCompilerHost(options), jsDocParsingMode: ts.JSDocParsingMode?.ParseForTypeErrors };
  const program = ts.createProgram(roots, options, host);
  const files = program.getSourceFiles().filter(isOurs);
  const diagnostics = [
    ...errors,
    ...program.getOptionsDiagnostics(),
    ...program.getGlobalDiagnostics(),
    ...roots
      .filter((it) => it.startsWith('inferred'))
      .flatMap((it) => program.getDeclarationDiagnostics(program.getSourceFile(it))),
    ...files.flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]),
  ];
  if (diagnostics.length > 0) {
    console.error(`TypeScript ${ts.version}, ${moduleResolution}:\n${ts.formatDiagnostics(diagnostics, host)}`);
    process.exitCode = 1;
  }
  assert.ok(files.length > roots.length, "nestbox's declarations were not among the files checked");
}
