export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** The median, with the least and the greatest as its spread. Undefined if there are no values. */
export const summarise = (values) =>
  values?.length > 0 ? { median: median(values), low: Math.min(...values), high: Math.max(...values) } : undefined;

/** Divides repetition by repetition, which cancels the drift that both sides share. */
export const ratio = (numerators = [], denominators = []) =>
  summarise(numerators.slice(0, denominators.length).map((value, index) => value / denominators[index]));

/** The throughput entry of a contestant, if it was measured. */
export const entryOf = ({ throughput }, workload, contestant, threads) =>
  throughput.find((e) => e.workload === workload && e.contestant === contestant && e.threads === threads);

/** One contestant's throughput over another's. */
export const versus = (results, workload, threads, ours, theirs) =>
  ratio(entryOf(results, workload, ours, threads)?.rates, entryOf(results, workload, theirs, threads)?.rates);

/** A real-data row's ratio to its rival, that of the bare parts, and our nanoseconds for an operation, as far as measured. */
export function rowOf({ data = [] }, { name, threads }, set) {
  const entry = data.find((each) => each.row === name && each.set === set);
  return {
    ratio: ratio(entry?.ours, entry?.theirs),
    bare: ratio(entry?.bare, entry?.theirs),
    nanoseconds: entry && (1e9 * threads) / median(entry.ours),
  };
}
