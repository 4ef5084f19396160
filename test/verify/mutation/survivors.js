export const HARMLESS = {};
export const MISSED = {};
