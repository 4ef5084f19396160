import { readFile } from "node:fs/promises";
import { workerData } from "piscina";
import { attach } from "ungc";
import { SharedMap } from "ungc/collections";

const counts = attach(SharedMap, workerData);

export default async function countWords(file) {
  const text = await readFile(file, "utf8");
  for (const [word] of text.toLowerCase().matchAll(/\p{L}+/gu)) counts.increment(word);
}
