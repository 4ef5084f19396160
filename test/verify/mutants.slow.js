import { test } from "vitest";
import { expectCaught, mutants } from "./mutants.js";

test.each(mutants.filter(({ isSlow }) => isSlow))("under $scheme it catches $name", expectCaught);
