// Decides which contestant runs which workload on how many threads, and for how long.

import { decidesATarget } from "../targets.js";
import { WORKLOADS } from "../workloads.js";
import { canRun, HEADLINERS, OURS, PEERS } from "./contestants.js";

const MINOR_SHARE = 1 / 3;
const MINOR_RUNS = 3;

/** Whether a part of the benchmark has this entry. A filter that names something brings in all of it. */
function belongs({ contestant, workload, threads }, options) {
  const { scheme, target } = contestant;
  const inPeers = options.part.includes("peers");
  if (scheme === undefined) return inPeers;
  const named = (filter) => options.given.includes(filter);
  if (target === "wasm" && inPeers) {
    if (HEADLINERS.includes(scheme) || named("scheme")) return true;
    if (decidesATarget(workload.name, scheme, threads, "peers")) return true;
  }
  return (
    options.part.includes("schemes") &&
    (threads <= 2 || named("threads")) &&
    (target === "wasm" || workload.lookups === workload.structure.mixes[0] || named("workload"))
  );
}

/** Entries that decide a target get the full time. So do all, once a time or a number of runs is given. */
function effortOf({ contestant, workload, threads }, { seconds, runs, given }) {
  const isMajor = decidesATarget(workload.name, contestant.name, threads);
  return {
    seconds: isMajor || given.includes("seconds") ? seconds : seconds * MINOR_SHARE,
    runs: isMajor || given.includes("runs") ? runs : MINOR_RUNS,
  };
}

export function planThroughput(options) {
  const needsBaseline = options.part.includes("schemes") && options.scheme.length > 0;
  const isChosen = ({ scheme, target }) => options.scheme.includes(scheme) && options.target.includes(target);
  const contestants = [
    ...OURS.filter((ours) => isChosen(ours) || (needsBaseline && ours.name === "leak")),
    ...PEERS.filter(({ name }) => options.peer.includes(name)),
  ];
  return WORKLOADS.filter(({ name }) => options.workload.includes(name))
    .flatMap((workload) =>
      options.threads.flatMap((threads) => contestants.map((contestant) => ({ contestant, workload, threads }))),
    )
    .filter((entry) => canRun(entry.contestant, entry.workload.structure, entry.threads) && belongs(entry, options))
    .map((entry) => ({ ...entry, ...effortOf(entry, options) }));
}
