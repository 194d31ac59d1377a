/** On a function that nestbox has put into Nest for good, the one that it replaces. `reuse` leaves such a patch alone. */
export const PATCH_OF = Symbol.for('nestbox.patchOf');
