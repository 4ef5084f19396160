import { expect, test } from "vitest";
import { build, inline } from "./support/programs.js";

const SOURCE = `
import { Shared } from "ungc";

/** @sharedOnly */
export class Hidden extends Shared {
  seven(): number { return 7; }
}

/** @sharedOnly */
export class Needed extends Shared {
  eight(): number { return 8; }
}

/** @sharedOnly */
export function twice(hidden: Hidden): number { return 2 * hidden.seven(); }

export class Front extends Shared {
  protected readonly hidden = new Hidden();
  readonly needed = new Needed();
  answer(): number { return twice(this.hidden); }
}

export const fromHost = () => new Front().needed.eight();
`;

test("@sharedOnly withholds entries, except those that the project's own host code uses", async () => {
  const program = await build(inline({ "tagged.ts": SOURCE }), "free-access");
  const { Front, Hidden, fromHost, twice } = await program.load("tagged");
  expect(new Front().answer()).toBe(14);
  expect(fromHost()).toBe(8);
  expect(Hidden.prototype.seven).toBeUndefined();
  expect(() => twice(1)).toThrow(/only from shared code/);
});
