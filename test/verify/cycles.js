// Scenarios in which threads work in the middle of another's collection. Under the checker each allocation runs a cycle.

const calls = (names) => names.map((name) => [name]);
const on =
  (name, before = []) =>
  (...threads) => ({
    file: "test/verify/fixtures/collected.ts",
    class: name,
    scenario: { before: calls(before), threads: threads.map(calls), after: calls(["isSound"]) },
  });
const [shuttle, family, wide] = [on("Shuttle"), on("Family", ["fill"]), on("Wide")];

export const CYCLES = {
  movedByCas: shuttle(["allocate"], ["copy", "removeByCas"]),
  movedByStore: shuttle(["allocate"], ["copy", "removeByStore"]),
  movedByDcas: shuttle(["allocate"], ["moveByDcas"]),
  storedLate: shuttle(["removeByStore"], ["allocate"], ["copy"]),
  madeMeanwhile: { ...shuttle(["allocate"], ["renew"]), preemptions: 1 },
  overtaken: shuttle(["allocate"], ["allocate", "renew"]),
  upgraded: family(["allocate"], ["hold"]),
  probed: family(["allocate"], ["isSound"]),
  judgedTwice: family(["allocate"], ["hold"], ["allocate"]),
  grown: { ...wide(["grow"], ["allocate", "allocate"]), preemptions: 1 },
};
