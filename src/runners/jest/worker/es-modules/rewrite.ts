// Turns an ES module into a generator function whose code stays on its lines. This file is a bundle of its own, which
// is loaded only for a module that the cache lacks.
import { type AnyNode, type Identifier, type Literal, type Program, parse } from 'acorn';
import { analyze } from 'eslint-scope';

export interface Import {
  readonly specifier: string;
  /** Those that the other module must export. */
  readonly names: string[];
  /** Whether it is the source of an `export *`. */
  isStar: boolean;
}

export interface Rewritten {
  /**
   * The generator takes the host and a variable for each import. It gives the host a getter for each export, is then
   * sent each import's namespace, and waits once more before it runs the module's code. It is async if that awaits.
   */
  readonly code: string;
  readonly imports: readonly Import[];
  readonly exports: readonly string[];
  /** The line of a top-level `await`. */
  readonly awaitsAt?: number;
  /** Whether it does more with a variable that only CommonJS has than to ask for its type. */
  readonly usesCommonJs: boolean;
}

type Edit = readonly [start: number, end: number, text: string];

const OF_COMMONJS = /^(module|exports|require|jest|__dirname|__filename)$/;
const OWN = '$nestbox$';
const DEFAULT = `${OWN}default`;
const GAP = String.raw`(?:\s|//.*|/\*[^]*?\*/)*`;
const EXPORT = new RegExp(`export${GAP}(?:default\\b)?`, 'y');
const FUNCTION = new RegExp(`(?:async${GAP})?function${GAP}\\*?`, 'y');

/** Throws if the code is no ES module. */
export function rewrite(code: string): Rewritten {
  const program = parse(code, { ecmaVersion: 'latest', sourceType: 'module', ranges: true });
  const scopes = analyze(program as never, { ecmaVersion: 2022, sourceType: 'module', ignoreEval: true });
  const { edits, imports, exported, imported, prologue } = readDeclarations(program, code, (node) =>
    scopes.getDeclaredVariables(node as never).flatMap(({ name, scope }) => (scope.type === 'module' ? name : [])),
  );
  const references = scopes.scopes[1]!.variables.flatMap((it) => (imported.has(it.name) ? it.references : []));
  const uses = new Set<unknown>(references.map((it) => it.identifier));
  const free = scopes.globalScope!.through.map((it) => it.identifier);
  const ofCommonJs = new Set<unknown>(free.filter(({ name }) => OF_COMMONJS.test(name)));
  const statementStarts = new Set<number>();
  let awaitsAt: number | undefined;

  walk(program, undefined, (node, parent, isTopLevel) => {
    const { start, end } = node;
    if (node.type === 'UnaryExpression' && node.operator === 'typeof') ofCommonJs.delete(node.argument);
    const isInList = parent && /^(Program|BlockStatement|StaticBlock|SwitchCase)$/.test(parent.type);
    if (node.type === 'ExpressionStatement' && isInList) statementStarts.add(start);
    else if (node.type === 'ImportExpression') edits.push([start, start + 'import'.length, `${OWN}import`]);
    else if (node.type === 'MetaProperty' && node.meta.name === 'import') edits.push([start, end, `${OWN}.meta`]);
    else if (node.type === 'Identifier' && uses.has(node) && parent?.type !== 'ExportSpecifier') {
      // A shorthand field has one node as its key and its value.
      uses.delete(node);
      const value = imported.get(node.name)!;
      const { callee, tag, shorthand } = parent as { callee?: AnyNode; tag?: AnyNode; shorthand?: boolean };
      // A call must not get the namespace as `this`, and its parenthesis must not continue the statement before.
      const isCalled = (callee === node && parent!.type === 'CallExpression') || tag === node;
      const called = `${statementStarts.has(start) ? ';' : ''}(0,${value})`;
      edits.push([start, end, shorthand ? `${node.name}:${value}` : isCalled ? called : value]);
    }
    const { await: isForAwait, kind } = node as { await?: boolean; kind?: string };
    if (isTopLevel && (node.type === 'AwaitExpression' || isForAwait || kind === 'await using'))
      awaitsAt ??= code.slice(0, start).split('\n').length;
  });

  const exports = [...exported.keys()].sort();
  const getters = exports.map((name) => `()=>${imported.get(exported.get(name)!) ?? exported.get(name)}`);
  const variables = imports.map((_, index) => OWN + index);
  const head = [
    `${awaitsAt ? 'async ' : ''}function*(${[OWN, ...variables].join()}){"use strict"`,
    `const ${OWN}import=${OWN}.import`,
    prologue,
    `${OWN}.getters=[${getters.join()}];yield`,
    ...variables.map((it) => `${it}=yield`),
    'yield;',
  ];
  return {
    code: `${head.join(';')}\n${applied(code, edits).replace(/^#!/, '//')}\n}`,
    imports,
    exports,
    awaitsAt,
    usesCommonJs: ofCommonJs.size > 0,
  };
}

/** The position of each import() in CommonJS, also in a string that is given to `eval` or `Function`. */
export function importCalls(code: string): number[] {
  const positions = new Set<number>();
  const addFromText = ({ type, start, end }: AnyNode): void => {
    if (type !== 'Literal' && type !== 'TemplateElement') return;
    for (const { index } of code.slice(start, end).matchAll(/(?<![\w$.])import\s*\(/g)) positions.add(start + index);
  };
  walk(parse(code, { ecmaVersion: 'latest', allowReturnOutsideFunction: true }), undefined, (node) => {
    if (node.type === 'ImportExpression') positions.add(node.start);
    if (node.type !== 'CallExpression' && node.type !== 'NewExpression') return;
    const { start, end } = node.callee;
    if (!/\b(eval|(Async)?Function)$/.test(code.slice(Math.max(start, end - 14), end))) return;
    for (const argument of node.arguments) walk(argument, node, addFromText);
  });
  return [...positions].sort((a, b) => a - b);
}

interface Declarations {
  readonly edits: Edit[];
  readonly imports: Import[];
  /** The variable or expression behind each export. */
  readonly exported: Map<string, string>;
  /** The expression that stands for each imported variable. */
  readonly imported: Map<string, string>;
  prologue: string;
}

function readDeclarations(program: Program, code: string, variablesOf: (node: AnyNode) => string[]): Declarations {
  const found: Declarations = { edits: [], imports: [], exported: new Map(), imported: new Map(), prologue: '' };
  const { edits, imports, exported, imported } = found;
  const nameOf = (node: Identifier | Literal): string => (node.type === 'Literal' ? String(node.value) : node.name);
  const after = (pattern: RegExp, start: number): number => {
    pattern.lastIndex = start;
    return start + pattern.exec(code)![0].length;
  };
  /** The expression for one export of another module, or for its namespace. */
  const from = (source: Literal, name?: string, isStar = false): string => {
    const specifier = nameOf(source);
    if (!imports.some((it) => it.specifier === specifier)) imports.push({ specifier, names: [], isStar });
    const index = imports.findIndex((it) => it.specifier === specifier);
    imports[index]!.isStar ||= isStar;
    if (name === undefined) return OWN + index;
    imports[index]!.names.push(name);
    return OWN + index + (/^[a-z_$][\w$]*$/i.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`);
  };

  for (const node of program.body) {
    if (!/^(Import|Export)/.test(node.type)) continue;
    const { start, end } = node;
    const declaration = 'declaration' in node ? node.declaration : undefined;
    let replacement = ';';
    if ('source' in node && node.source) from(node.source);
    if (node.type === 'ImportDeclaration') {
      for (const it of node.specifiers) {
        const name =
          'imported' in it ? nameOf(it.imported) : it.type === 'ImportDefaultSpecifier' ? 'default' : undefined;
        imported.set(it.local.name, from(node.source, name));
      }
    } else if (node.type === 'ExportAllDeclaration') {
      const namespace = from(node.source, undefined, !node.exported);
      if (node.exported) exported.set(nameOf(node.exported), namespace);
    } else if (node.type === 'ExportNamedDeclaration') {
      for (const { local, exported: as } of node.specifiers)
        exported.set(nameOf(as), node.source ? from(node.source, nameOf(local)) : nameOf(local));
      for (const name of declaration ? variablesOf(declaration) : []) exported.set(name, name);
    } else if (declaration?.type.endsWith('Declaration') && (declaration as { id?: unknown }).id) {
      exported.set('default', (declaration as { id: Identifier }).id.name);
    } else if (declaration?.type === 'FunctionDeclaration') {
      exported.set('default', DEFAULT);
      edits.push([after(FUNCTION, declaration.start), after(FUNCTION, declaration.start), ` ${DEFAULT}`]);
      found.prologue = `({}).constructor.defineProperty(${DEFAULT},"name",{value:"default"})`;
    } else {
      exported.set('default', DEFAULT);
      // As a field's value, a function or class with no name of its own is called "default".
      replacement = `;const ${DEFAULT}={default:`;
      edits.push([code[end - 1] === ';' ? end - 1 : end, end, '}.default;']);
    }
    const removedEnd = declaration ? after(EXPORT, start) : end;
    edits.push([start, removedEnd, replacement.padEnd(declaration ? removedEnd - start : 0)]);
  }
  return found;
}

type Visit = (node: AnyNode, parent: AnyNode | undefined, isTopLevel: boolean) => void;

function walk(node: AnyNode, parent: AnyNode | undefined, visit: Visit, isTopLevel = true): void {
  visit(node, parent, isTopLevel);
  for (const value of Object.values(node) as unknown[]) {
    for (const child of (Array.isArray(value) ? value : [value]) as (AnyNode | null)[])
      if (typeof child?.type === 'string') walk(child, node, visit, isTopLevel && !node.type.includes('Function'));
  }
}

/** Each replacement keeps the line breaks of what it replaces. */
function applied(code: string, edits: Edit[]): string {
  let [text, position] = ['', 0];
  for (const [start, end, replacement] of edits.sort((a, b) => a[0] - b[0] || a[1] - b[1])) {
    text += code.slice(position, start) + replacement + code.slice(start, end).replace(/.+/g, '');
    position = end;
  }
  return text + code.slice(position);
}
