// A module class may be imported in several forms: forRoot(), forFeature(), one for each connection. This tells which
// of them an override means, by what each provides.
import { tokenOf } from '../../metadata/decorators/blueprint';
import { readClass } from '../../metadata/read/classes';
import { listOf, nameOf } from '../../errors/names';
import type { Type } from '../../metadata/types';
import { type ModuleNode, classOfModule, isDynamic, isGlobal, moduleName } from '../plan/module';
import type { ModuleOverride } from '../plan/overrides';
import type { Settings } from '../plan/settings';
import { type Explained, explained } from '../../errors/errors';

/** One import of a module class. */
export interface Form {
  readonly definition: unknown;
  readonly importer: ModuleNode;
}

export interface Choice {
  readonly definitions: ReadonlySet<unknown>;
  /** Set if the override could mean several. */
  readonly ambiguity?: Explained;
}

interface Offer {
  /** What an importer gets. */
  readonly exported: ReadonlySet<unknown>;
  readonly provided: ReadonlySet<unknown>;
}

/** @param replacement The override's, awaited. */
export function chooseForms(
  override: ModuleOverride,
  replacement: unknown,
  all: readonly Form[],
  { isReturnedBy }: Settings,
): Choice {
  const { token, which: { providing, importedBy } = {} } = override;
  const isOwn = (type: unknown): boolean => type === token || Boolean(isReturnedBy?.(type, token));
  const forms = all.filter(
    ({ definition, importer }) =>
      isOwn(classOfModule(definition)) &&
      (importedBy === undefined || importer.type === importedBy) &&
      (providing === undefined || provides(definition, providing)),
  );
  const choose = (chosen: readonly Form[]): Set<unknown> => new Set(chosen.map(({ definition }) => definition));
  if (!isDynamic(replacement) || !isOwn(replacement.module)) return { definitions: choose(forms) };

  // An import of the plain class is always replaced, as a dynamic module has all that its class declares.
  const bare = forms.filter(({ definition }) => !isDynamic(definition));
  const dynamic = forms.filter(({ definition }) => isDynamic(definition) && definition.module === replacement.module);
  const offer = offerOf(replacement);
  const isBlank = offer.provided.size + offer.exported.size === 0;
  const best = (override.which && dynamic.length === 1) || isBlank ? dynamic : likest(replacement, offer, dynamic);
  const definitions = choose([...bare, ...best]);
  const offers = best.map(({ definition }) => offerOf(definition).exported);
  // Forms that export the same are alike to their importers, so one replacement serves for all.
  if (isBlank || offers.every((it) => it.size === offers[0]!.size && shared(it, offers[0]!) === it.size))
    return { definitions };

  const name = nameOf(token);
  const choices = best.map(
    ({ importer }, index) => `\n  - in ${moduleName(importer)}, providing ${listOf(offers[index]!)}`,
  );
  const ambiguity = explained(
    `The replacement for ${name} could stand for any of these:${choices.join('')}`,
    `say which, with overrideModule(${name}, { providing: token }) or { importedBy: module }.`,
  );
  return { definitions, ambiguity };
}

/** The forms that are most like the replacement, by what they provide and export. */
function likest(replacement: object, offer: Offer, forms: readonly Form[]): readonly Form[] {
  const agrees = (field: string) => (form: Form) => field in (form.definition as object) === field in replacement;
  const kin = forms.filter(({ definition }) => shared(offerOf(definition).provided, offer.provided) > 0);
  // forRoot() usually sets `global`, and forFeature() does not.
  const ofItsKind = kin.filter(agrees('global'));
  const candidates = ofItsKind.length > 0 ? ofItsKind : kin.length > 0 ? kin : forms.filter(agrees('providers'));
  const scores = candidates.map(({ definition }) => shared(offerOf(definition).exported, offer.exported));
  const highest = Math.max(...scores);
  return candidates.filter((_, index) => scores[index] === highest);
}

function shared(one: ReadonlySet<unknown>, other: ReadonlySet<unknown>): number {
  return [...one].filter((token) => other.has(token)).length;
}

function provides(definition: unknown, token: unknown): boolean {
  const own = listed(readClass('providers', classOfModule(definition) as Type<object>));
  return own.map(tokenOf).includes(token) || offerOf(definition).provided.has(token);
}

/** Read from the dynamic parts alone, since what the class declares is common to all of its forms. */
function offerOf(definition: unknown): Offer {
  const [exported, provided] = [new Set<unknown>(), new Set<unknown>()];
  const parts = new Map<unknown, boolean>([[definition, true]]);
  for (const [part, isVisible] of parts) {
    if (!isDynamic(part)) continue;
    const exports = listed(part.exports).map((entry) => (isDynamic(entry) ? entry.module : (tokenOf(entry) ?? entry)));
    for (const token of [...listed(part.providers).map(tokenOf), ...exports]) provided.add(token);
    if (isVisible) for (const token of exports) exported.add(token);
    for (const inner of listed(part.imports).filter(isDynamic))
      if (!parts.has(inner)) parts.set(inner, isGlobal(inner) || (isVisible && exports.includes(inner.module)));
  }
  return { exported, provided };
}

function listed(entries: unknown): readonly unknown[] {
  return Array.isArray(entries) ? entries : [];
}
