export interface Limits {
  most: number;
}

export function checked(value: number): number {
  if (value < 0) throw new RangeError("negative");
  return value;
}
