// Loads a sequential model that the command line names.

import { InputError } from "../../diagnostics/diagnostic.js";
import type { Model } from "../options.js";
import { Sources } from "./sources.js";

/** `reference` is `FILE#EXPORT`, a file for its default export, or the name of an export of `home`. */
export function loadModel(reference: string, home: string): Model {
  const isName = /^[\p{ID_Continue}$]+$/u.test(reference);
  const [file, name = "default"] = isName ? [home, reference] : reference.split(/#(?=[^#/\\]*$)/);
  const sources = new Sources();
  const path = sources.add(file);
  const model = sources.loader(() => "")(path)[name];
  if (typeof model !== "function") throw new InputError(`${path} exports no class or function named ${name}.`);
  return model as Model;
}
