// Runs the plan, one structure at a time. Within a repetition the contestants take turns, so that drift in the
// machine's speed falls on all of them.

import { STRUCTURES } from "../workloads.js";
import { planThroughput } from "./plan.js";
import { Session } from "./session.js";

/** Threads that share a core warm up more slowly. */
const warmUpOf = ({ warmUp }, threads, { scale }) => (warmUp + (threads > 2 ? 0.05 * threads : 0)) * Math.min(scale, 2);

/** A session for each contestant and number of threads. The mixes of one structure share it. */
async function sessionsFor(entries, options, log) {
  const sessions = new Map();
  for (const { contestant, workload, threads } of entries) {
    const label = labelOf({ contestant, workload, threads });
    if (sessions.has(label)) continue;
    log.progress(`building ${label}`);
    const command = await log.attempt(label, () => contestant.command(workload.structure, threads));
    sessions.set(label, command && new Session(command, workload.structure, warmUpOf(contestant, threads, options)));
  }
  return new Map([...sessions].filter(([, session]) => session !== undefined));
}

const labelOf = ({ contestant, workload, threads }) => `${workload.structure.name}, ${contestant.name} on ${threads}`;

async function measureStructure(entries, options, log) {
  const sessions = await sessionsFor(entries, options, log);
  const samples = new Map(entries.map((entry) => [entry, []]));

  /** A session that fails takes no further part, and its figures are thrown away. */
  async function use(label, action) {
    const session = sessions.get(label);
    if (session === undefined) return;
    if (await log.attempt(label, () => action(session).then(() => true))) return;
    sessions.delete(label);
    await session.close();
  }

  const { name } = entries[0].workload.structure;
  const labels = [...sessions.keys()];
  log.progress(`${name}: starting and warming up ${labels.length} processes`);
  await Promise.all(labels.map((label) => use(label, (session) => session.start())));
  for (const label of labels) await use(label, (session) => session.warmUp());
  const repetitions = Math.max(...entries.map(({ runs }) => runs));
  for (let repetition = 0; repetition < repetitions; repetition++) {
    log.progress(`${name}: repetition ${repetition + 1} of ${repetitions}`);
    for (const entry of repetition % 2 === 0 ? entries : entries.toReversed()) {
      if (repetition >= entry.runs) continue;
      await use(labelOf(entry), async (session) => {
        samples.get(entry).push(await session.run(entry.workload.lookups, entry.seconds));
      });
    }
  }
  await Promise.all(labels.map((label) => use(label, (session) => session.check().then(() => session.close()))));

  return entries
    .filter((entry) => sessions.has(labelOf(entry)))
    .map((entry) => ({
      workload: entry.workload.name,
      contestant: entry.contestant.name,
      threads: entry.threads,
      seconds: entry.seconds,
      rates: samples.get(entry).map(({ rate }) => rate),
      footprint: samples.get(entry).at(-1).footprint,
    }));
}

export async function measureThroughput(options, log) {
  let plan = planThroughput(options);
  for (const contestant of new Set(plan.map(({ contestant }) => contestant))) {
    if (contestant.toolchain === undefined) continue;
    log.progress(`building ${contestant.name}`);
    const { absent, version } = (await log.attempt(contestant.name, contestant.toolchain)) ?? {};
    if (absent !== undefined) log.skip(contestant.name, absent);
    if (version !== undefined) log.version(version);
    else plan = plan.filter((entry) => entry.contestant !== contestant);
  }
  const results = [];
  for (const structure of STRUCTURES) {
    const entries = plan.filter(({ workload }) => workload.structure === structure);
    if (entries.length > 0) results.push(...(await measureStructure(entries, options, log)));
  }
  return results;
}
