// Compilers start each top-level statement on a new line and indent the statement, so statements can be told apart by line.

const NAME = String.raw`[\w$]+`;
const ASSIGNED = String.raw`^(?:(?:const|let|var) )?(?:(?:exports\.)?${NAME} = )+`;
const anyOf = (...sources: string[]): RegExp => new RegExp(sources.join('|'));

const DECLARATION = anyOf(
  String.raw`^(?:"use strict";|(?:async )?function\b|var __\w+ = \(this && )`,
  String.raw`^(?:var|let) ${NAME}(?:, ${NAME})*;\s*$`,
  String.raw`${ASSIGNED}(?:async ?)?(?:function\b[^]*\};\s*$|(?:\([^()]*\)|${NAME}) ?=>)`,
  String.raw`${ASSIGNED}(?:void 0|${NAME}|Symbol\([^()]*\));\s*$`,
);
const CLASS = anyOf(String.raw`^class\b`, String.raw`${ASSIGNED}class\b`);
const DECORATION = new RegExp(
  String.raw`^(?:(?:exports\.)?${NAME} = )*(?:tslib_1\.)?(?:__decorate|_ts_decorate)(?:\._)?\(\[`,
);
const ENUM =
  /^(?:\(function \(\w+\) \{|var \w+ = \/\*#__PURE__\*\/ ?function ?\(\w+\) \{)(?:\n +(?:\w+\[.*\] = ["'].*["'];|return \w+;|\/[/*].*|\*.*))*\n\}.*\s*$/;
const LITERAL = new RegExp(String.raw`${ASSIGNED}(?:[^()\x60.]|\d\.\d)*$`);

/** A static field that is worked out, or a static block. */
const STATIC_CODE = /^\s+static (?:\{|#?[\w$]+ = .*[(.[{])/m;
/** As in `@Module({ imports: [ConfigModule.forRoot()] })`. A decorator itself is called as `(0, common_1.Module)(`. */
const CALL_IN_DECORATOR = /(?<!tslib_1|_ts_\w+)\.[\w$]+\(|\bnew |\bprocess\b|\bglobal/;
const STRING = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/g;

/** Whether running these does no more than define classes, functions and constants, so that it can run at any time. */
export function onlyDeclares(statements: readonly string[]): boolean {
  return statements.every((statement) => {
    if (statement === '' || DECLARATION.test(statement) || ENUM.test(statement)) return true;
    if (CLASS.test(statement)) return !STATIC_CODE.test(statement);
    const bare = statement.replace(STRING, '""');
    return DECORATION.test(statement) ? !CALL_IN_DECORATOR.test(bare) : LITERAL.test(bare);
  });
}

/** The statements that apply decorators. Babel's go by the names of its variables. */
export function decorationsIn(statements: readonly string[]): string {
  return statements.filter((statement) => DECORATION.test(statement) || /\b_dec\d* = /.test(statement)).join('\n');
}

export function statementsIn(code: string): string[] {
  return code.split(/\n(?=[^\s}\])])/).map((statement) => statement.replace(/^\s*(?:\/\*[^]*?\*\/\s*|\/\/.*\s*)*/, ''));
}
