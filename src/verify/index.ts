// `ungc/verify`: the model checker, for use in tests.

import { verify } from "./check.js";
import type { VerifyOptions } from "./options.js";
import { formatReport, type Report } from "./report/report.js";

export { verify } from "./check.js";
export { type HistoryModel, isLinearizable, type Operation } from "./verdicts/history.js";
export { formatHtml } from "./report/html.js";
export type { Bounds, Call, Model, Progress, Scenario, VerifyOptions } from "./options.js";
export { type Coverage, formatReport, type Report, type RoundCoverage } from "./report/report.js";
export { CompileError } from "./subject/subject.js";
export type { BranchCoverage, Gap } from "./subject/branches.js";
export type { Failure, Row } from "./report/trace.js";
export type { FailureKind } from "./machine/violation.js";

/** Like `verify`, but rejects with the readable report unless the class passed. An incomplete search is not a pass. */
export async function assertVerified(options: VerifyOptions): Promise<Report> {
  const report = await verify(options);
  if (report.status !== "passed") throw new Error(formatReport(report));
  return report;
}
