// A failure as one word of text, which holds all that it takes to run it again.

import { deflateRawSync, inflateRawSync } from "node:zlib";
import { DataReader } from "../../../runtime/values/reader.js";
import { viewsOf } from "../../../runtime/values/views.js";
import { DataWriter } from "../../../runtime/values/writer.js";
import { InputError } from "../../diagnostics/diagnostic.js";
import type { Settings, Trial } from "../options.js";
import type { Schedule } from "../search/search.js";

const KEPT = ["target", "seed", "loopLimit", "capacity", "batch", "owner", "blocking", "invariant", "atRest"] as const;
const OF_TRIAL = ["args", "before", "threads", "after", "chance", "helpers"] as const;
/** Keeps the text from looking like an option. */
const PREFIX = "r";

export interface Recording {
  scheme: string;
  settings: Partial<Settings>;
  trial: Trial;
  schedule: Schedule;
}

export function encode({ scheme, settings, trial, schedule }: Recording): string {
  const parts = [scheme, schedule.join(), OF_TRIAL.map((name) => trial[name]), ...KEPT.map((name) => settings[name])];
  const writer = DataWriter.write(parts, "The scenario", undefined);
  const views = viewsOf(new ArrayBuffer(writer.size));
  writer.copyTo(views, 0);
  return PREFIX + deflateRawSync(views.bytes).toString("base64url");
}

export function decode(text: string): Recording {
  try {
    const { buffer } = Uint8Array.from(inflateRawSync(Buffer.from(text.slice(PREFIX.length), "base64url")));
    const parts = new DataReader(viewsOf(buffer), undefined).read(0, false);
    const [scheme, moves, members, ...kept] = parts as [string, string, unknown[], ...never[]];
    const trial = Object.fromEntries(OF_TRIAL.map((name, index) => [name, members[index]])) as unknown as Trial;
    const settings = Object.fromEntries(KEPT.map((name, index) => [name, kept[index]]));
    return {
      scheme,
      settings,
      trial,
      schedule: moves ? moves.split(",").map(Number) : [],
    };
  } catch (cause) {
    throw new InputError("The replay seed is damaged or incomplete. Copy all of it from the failure.", { cause });
  }
}
