// The searches that are too long for `npm test`. Arguments are patterns: a check runs if its title matches them all.

import { formatReport, verify } from "ungc/verify";
import { SCHEME_NAMES, schemeNamed } from "../../dist/transforms/schemes.js";
import { CHECKS, scenariosOf, subjectOf } from "../collections/checks.js";
import { RESIZES } from "../collections/resizes.js";
import { examples } from "../support/examples.js";
import { CYCLES } from "./cycles.js";

const SNARK_BOUNDS = { scheme: "ideal", shapes: [[3, 1, 1]], preemptions: 3, random: 0, scenarios: Infinity };

/** Each is run on every example under every scheme. */
const SWEEPS = {
  pairs: {
    shapes: [
      [1, 1],
      [2, 1],
    ],
    scenarios: 2,
  },
  deaths: { shapes: [[1, 1]], scenarios: 1, killPreemptions: 1 },
  batches: { shapes: [[3, 3]], scenarios: 2, preemptions: 1, batch: 2, target: "ts" },
  crowds: { shapes: [[3, 3, 3]], scenarios: 4, preemptions: 0, kills: true, random: 600 },
  triples: { shapes: [[1, 1, 1]], scenarios: 1 },
};

const optionsFor = ({ file, name, smallArguments }) => ({
  file: `examples/${file}.ts`,
  class: name,
  args: smallArguments,
});

const checks = [
  {
    title: "snark original",
    options: { file: "test/fixtures/snark/original.ts", class: "OriginalSnark", ...SNARK_BOUNDS, keepGoing: true },
    expected: ["duplicate-result", "not-linearizable"],
  },
  { title: "snark corrected", options: { file: "examples/snark.ts", class: "Snark", ...SNARK_BOUNDS } },
  ...examples.map((example) => ({
    title: `source ${example.name}`,
    options: { ...optionsFor(example), scheme: "ideal" },
  })),
  ...Object.entries(CHECKS).flatMap(([name, { methods }]) => [
    { title: `collections source ${name}`, options: { ...subjectOf(name), scheme: "ideal", methods, scenarios: 1000 } },
    { title: `collections compiled ${name}`, options: { ...scenariosOf(name), preemptions: 1 } },
  ]),
  ...Object.entries(RESIZES).flatMap(([name, check]) => [
    { title: `collections source ${name}`, options: { ...check, scheme: "ideal", killPreemptions: 1 } },
    { title: `collections compiled ${name}`, options: { ...check, preemptions: 1 } },
  ]),
  ...Object.entries(CYCLES).map(([name, check]) => ({
    title: `cycles ${name}`,
    options: { ...check, scheme: "free-access", sourceScenarios: 0, killPreemptions: 1, random: 1000 },
  })),
  ...Object.entries(SWEEPS).flatMap(([sweep, bounds]) =>
    SCHEME_NAMES.flatMap((scheme) =>
      examples
        .filter(({ dcas }) => !dcas || schemeNamed(scheme).dcas)
        .map((example) => ({
          title: `${sweep} ${scheme} ${example.name}`,
          options: { ...optionsFor(example), scheme, sourceScenarios: 0, ...bounds },
        })),
    ),
  ),
];

const patterns = process.argv.slice(2).map((pattern) => new RegExp(pattern));
const chosen = checks.filter(({ title }) => patterns.every((pattern) => pattern.test(title)));
let wrong = 0;
for (const { title, options, expected = [] } of chosen) {
  const before = process.cpuUsage();
  const report = await verify({ seconds: 3600, ...options });
  const found = report.failures.map(({ kind }) => kind).sort();
  const isRight = report.status !== "incomplete" && found.join() === expected.join();
  const [{ explored, states }] = report.coverage;
  const seconds = (process.cpuUsage(before).user / 1e6).toFixed(1);
  console.log(
    `${isRight ? "ok  " : "FAIL"} ${title}: ${explored} scenarios, ${states} states, ${seconds} s of processor time`,
  );
  if (!isRight || found.length > 0) console.log(formatReport(report));
  if (!isRight) wrong++;
}
console.log(`${chosen.length - wrong} of ${chosen.length} checks came out as they should.`);
process.exitCode = wrong === 0 && chosen.length > 0 ? 0 : 1;
