// Loads a sequential model that the command line names.

import { InputError } from "../../diagnostics/diagnostic.js";
import type { Model } from "../options.js";
import { Sources } from "./sources.js";

const references = new WeakMap<Model, [reference: string, home: string]>();

/** What another thread needs to load the same model, if it came from here. */
export const referenceTo = (model: Model): [reference: string, home: string] | undefined => references.get(model);

/** `reference` is `FILE#EXPORT`, a file for its default export, or the name of an export of `home`. */
export function loadModel(reference: string, home: string): Model {
  const isName = /^[\p{ID_Continue}$]+$/u.test(reference);
  const [file, name = "default"] = isName ? [home, reference] : reference.split(/#(?=[^#/\\]*$)/);
  const sources = new Sources();
  const path = sources.add(file);
  const model = sources.loader(
    () => "",
    () => true,
  )(path)[name];
  if (typeof model !== "function") throw new InputError(`${path} exports no class or function named ${name}.`);
  references.set(model as Model, [reference, home]);
  return model as Model;
}
