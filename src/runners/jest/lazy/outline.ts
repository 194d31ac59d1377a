// Reads what a file imports and exports from the CommonJS that TypeScript, SWC and Babel make of an ES module.
// A parser would cost more than `lazy` saves. These patterns know the compilers' few forms, and take anything else, even
// a word in a string or a comment, as a use of everything.
import { decorationsIn, onlyDeclares, statementsIn } from './statements';

export interface Import {
  readonly name: string;
  /** What the file's own code uses of it. `undefined` is for all of it, or for its effect. */
  uses: string[] | undefined;
  /** Whether it is an `import` statement, and not a call that may come later or never. */
  readonly isStatic: boolean;
  /** As in `import './polyfill'`. */
  isForEffect: boolean;
  /** As in `export … from`, and in `export * from`. */
  isPassedOn: boolean;
  isStar: boolean;
  /** Whether it goes through the helper that gives a CommonJS module a default export. */
  readonly hasInterop: boolean;
  /** Those of `uses` that a decorator names. */
  inDecorators: readonly string[];
}

export interface Exports {
  readonly own: ReadonlySet<string>;
  /** As in `export { original as name } from`, by name. */
  readonly passedOn: ReadonlyMap<string, { readonly from: Import; readonly original: string }>;
  /** As in `export * from`. */
  readonly stars: readonly Import[];
}

export interface Outline {
  /** The static ones are in the order that they run. */
  readonly imports: readonly Import[];
  /** `undefined` if they cannot be told. Such a file runs as usual, unless nothing uses it. */
  readonly exports: Exports | undefined;
  readonly onlyDeclares: boolean;
}

const ID = String.raw`[\p{ID_Continue}$]+`;
const REQUIRE = String.raw`require\(["']([^"'\n]+)["']\)`;
/** A helper may be inlined, or come from tslib or its like. */
const call = (helper: string): string => String.raw`(?:\/\*#__PURE__\*\/ ?)?(?:\(0, )?[\w.]*${helper}[\w.]*\)?\(`;
const INTEROP = call('(?:__import|_interop)');
const RETURNS = String.raw`\{\s*return (?:${INTEROP})?(${ID})\)?(?:\.(${ID}))?;\s*\}`;
const pattern = (source: string): RegExp => new RegExp(source, 'gmu');

const STATIC_IMPORT = pattern(
  String.raw`^(?:(?:const|var|let) (${ID}) = |(exports\.${ID} = ))?(?:(${call('(?:__exportStar|_export_star)')})|(${INTEROP}))?${REQUIRE}(?:, exports)?\)?;`,
);
const BABEL_STAR = pattern(
  String.raw`^Object\.keys\((${ID})\)\.forEach\(function \(key\) \{\n {2}if \(key === "default"[^]*?^\}\);`,
);
const GETTER = pattern(
  String.raw`^Object\.defineProperty\(exports, "(${ID})", \{\s*enumerable: true,(?:\s*configurable: true,)?\s*get: function ?\(\) ${RETURNS}(?:,\s*configurable: true)?\s*\}\);`,
);
const SWC_GETTERS = pattern(String.raw`^_export\(exports, \{$([^]*?)^\}\);`);
const SWC_GETTER = pattern(String.raw`(?:get (${ID}) ?|(${ID}): function ?)\(\) ${RETURNS},?`);
const MARKER = /^Object\.defineProperty\(exports, "__esModule", \{\s*value: true\s*\}\);/m;
const STAR_HELPER = /^var __exportStar = [^]*?^\};/m;
const OTHER_LOAD = pattern(
  String.raw`\b(?:require|requireActual|requireMock|createMockFromModule|import)\(\s*["'\x60]([^"'\x60\n]+)["'\x60]|\b(?:mock|doMock)\(\s*["']([^"'\n]+)["']\s*\)`,
);
/** `exports: […]` is a field of a Nest module. */
const ODD_EXPORT = /(?<![\w$.])exports\b(?!\.[\w$]|:)|\bmodule\.exports\b|\beval\(/;

export function outlineOf(compiled: string): Outline {
  const imports: Import[] = [];
  const bindings = new Map<string, Import>();
  const stars: Import[] = [];
  const getters: [name: string, variable: string, member: string | undefined][] = [];
  let isUnderstood = MARKER.test(compiled);

  // What has been understood is cut out, so that what is left is the file's own code.
  const code = compiled
    .replace(/^\/\/# sourceMappingURL=.*/m, '')
    .replace(MARKER, '')
    .replace(STAR_HELPER, '')
    .replace(STATIC_IMPORT, (_, variable?: string, assignment?: string, star?: string, interop?: string, name = '') => {
      const isForEffect = !variable && !assignment && !star;
      const found = importOf(name as string, {
        uses: star ? [] : undefined,
        isForEffect,
        hasInterop: Boolean(interop),
      });
      imports.push(found);
      if (variable) bindings.set(variable, found);
      if (star) stars.push(found);
      return assignment ? `${assignment}void 0;` : '';
    })
    .replace(BABEL_STAR, (text, variable: string) =>
      bindings.has(variable) ? (stars.push(bindings.get(variable)!), '') : text,
    )
    .replace(
      GETTER,
      (_, name: string, variable: string, member?: string) => (getters.push([name, variable, member]), ''),
    )
    .replace(SWC_GETTERS, (_, members: string) => {
      const rest = members.replace(SWC_GETTER, (_, a?: string, b?: string, variable = '', member?: string) => {
        getters.push([(a ?? b)!, variable as string, member]);
        return '';
      });
      isUnderstood &&= rest.trim() === '';
      return rest;
    });
  isUnderstood &&= !ODD_EXPORT.test(code);

  const own = new Set(Array.from(code.matchAll(pattern(String.raw`\bexports\.(${ID}) = `)), (match) => match[1]!));
  const passedOn = new Map<string, { from: Import; original: string }>();
  // A getter whose file is not understood, or which the file reads itself, counts as the file's own code.
  let getterCode = '';
  for (const [name, variable, member] of getters) {
    const from = bindings.get(variable);
    const isReadHere =
      code.includes(`exports.${name}`) && new RegExp(`\\bexports\\.${escaped(name)}\\b(?! = )`).test(code);
    if (from && member && isUnderstood && !isReadHere) {
      passedOn.set(name, { from, original: member });
      own.delete(name);
    } else {
      own.add(name);
      getterCode += ` ${variable}${member ? `.${member}` : ''}`;
    }
  }

  for (const { from } of passedOn.values()) from.isPassedOn = true;
  for (const star of stars) star.isPassedOn = star.isStar = true;
  const statements = statementsIn(code);
  const decorations = decorationsIn(statements);
  for (const [variable, found] of bindings) {
    found.uses = membersUsed(variable, code + getterCode);
    found.inDecorators = membersUsed(variable, decorations) ?? [];
    // The compilers drop an import that nothing uses, unless they are told to keep it for its effect.
    if (found.uses?.length === 0 && !found.isPassedOn) Object.assign(found, { uses: undefined, isForEffect: true });
  }
  for (const [, loaded, mocked] of code.matchAll(OTHER_LOAD))
    imports.push(importOf((loaded ?? mocked)!, { isStatic: false }));
  const outline = { imports, exports: { own, passedOn, stars }, onlyDeclares: onlyDeclares(statements) };
  return isUnderstood ? outline : opaque(outline);
}

/** The outline of a file that runs as usual, and is given the real thing for what it passes on. */
function opaque({ imports }: Outline): Outline {
  for (const found of imports) if (found.isPassedOn) found.uses = undefined;
  return { imports, exports: undefined, onlyDeclares: false };
}

function importOf(name: string, fields: Partial<Import>): Import {
  const usual = { isStatic: true, isForEffect: false, isPassedOn: false, isStar: false, hasInterop: false };
  return { name, uses: undefined, inDecorators: [], ...usual, ...fields };
}

/** `undefined` if the variable is used as a whole, as when it is passed to `jest.spyOn`. */
function membersUsed(variable: string, code: string): string[] | undefined {
  const members = new Set<string>();
  for (const [, member] of code.matchAll(
    new RegExp(`(?<![\\w$])${escaped(variable)}(?![\\w$])(?:\\.([\\w$\\x80-\\uffff]+))?`, 'g'),
  )) {
    if (!member) return undefined;
    members.add(member);
  }
  return [...members];
}

function escaped(identifier: string): string {
  return identifier.replaceAll('$', '\\$');
}
