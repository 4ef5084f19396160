import LockedMap from "sharedmap";

export const KEYS = Array.from({ length: 10_000 }, (_, index) => `key-${index}`);

/** The npm package, with room to spare so that it stays at its best. */
export const newLockedMap = () => new LockedMap(4 * KEYS.length, 16, 16);
export const attachLockedMap = (clone) => Object.setPrototypeOf(clone, LockedMap.prototype);
