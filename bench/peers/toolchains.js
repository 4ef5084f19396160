// Finds and builds the peers that are not JavaScript. A build is kept until its sources, flags or compiler change.

import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const BUILDS = fileURLToPath(new URL("../../build/bench/peers", import.meta.url));
const LEAST_JDK = 17;
const JVM_FLAGS = ["-XX:+UseParallelGC", "-Xms512m", "-Xmx512m", "-XX:+AlwaysPreTouch"];
const CXX_FLAGS = ["-std=c++17", "-O3", "-march=native", "-DNDEBUG", "-pthread", "-w"];

/** The first line that a command prints, or undefined if it cannot run or fails. */
function firstLine(command, args, input) {
  const { status, stdout } = spawnSync(command, args, { encoding: "utf8", input });
  return status === 0 ? stdout.split("\n")[0] : undefined;
}

function cachedBuild(names, recipe, compile) {
  const sources = names.map((name) => fileURLToPath(new URL(name, import.meta.url)));
  const hash = createHash("sha256").update(JSON.stringify([recipe, sources.map((path) => readFileSync(path, "utf8"))]));
  const folder = join(BUILDS, hash.digest("hex").slice(0, 12));
  if (!existsSync(folder)) {
    mkdirSync(BUILDS, { recursive: true });
    const draft = mkdtempSync(`${folder}-`);
    compile(sources, draft);
    renameSync(draft, folder);
  }
  return folder;
}

function once(make) {
  let value;
  return () => (value ??= make());
}

// Each returns `{ absent }` with the reason, or `{ version, command }` and what else its peers need.

export const jdk = once(() => {
  const compiler = firstLine("javac", ["--version"]);
  if (!(Number(compiler?.match(/\d+/)) >= LEAST_JDK)) return { absent: `needs JDK ${LEAST_JDK} or later` };
  const folder = cachedBuild(["Jdk.java", "MichaelList.java", "Pauses.java"], compiler, (sources, draft) =>
    execFileSync("javac", ["-d", draft, ...sources]),
  );
  return {
    version: firstLine("java", ["--version"]),
    command: ["java", ...JVM_FLAGS, "-cp", folder, "Jdk"],
    classPath: folder,
  };
});

export const xenium = once(() => {
  const compiler = firstLine("g++", ["--version"]);
  if (compiler === undefined) return { absent: "needs g++" };
  if (firstLine("g++", ["-M", "-x", "c++", "-"], "#include <xenium/policy.hpp>") === undefined) {
    return { absent: "needs xenium's headers (libxenium-dev on Debian)" };
  }
  const release = firstLine("dpkg-query", ["-W", "-f", "${Version}", "libxenium-dev"]) ?? "of unknown version";
  const version = `xenium ${release} with ${compiler}`;
  const folder = cachedBuild(["xenium.cpp"], [version, CXX_FLAGS], (sources, draft) =>
    execFileSync("g++", [...CXX_FLAGS, ...sources, "-o", join(draft, "xenium")]),
  );
  return { version, command: [join(folder, "xenium")] };
});
