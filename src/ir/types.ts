// What the IR's values can be.

/**
 * A `ref` is a 32-bit word that may be an object's address. Only variables of that type need a scheme's protection: any
 * other expression used as a word is not a pointer, or is pinned for the whole operation. `mixed` is a number, boolean,
 * null or undefined.
 */
export type Type = "int" | "float" | "bool" | "ref" | "mixed";

export type Constant = number | boolean | null | undefined;
