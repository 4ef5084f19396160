// Compiled code has no use for `AtomicRef` and its like, which a project with `noUnusedLocals` would take for an error.

import MagicString from "magic-string";
import { ts } from "ts-morph";
import type { Output } from "../compile.js";
import { visit } from "../frontend/syntax.js";
import type { Project } from "./project.js";

function prune({ path, text }: Output): Output {
  const source = ts.createSourceFile(path, text, ts.ScriptTarget.Latest, true);
  const used = new Set<string>();
  visit(source, (node) => {
    if (ts.isIdentifier(node) && !(ts.isPropertyAccessExpression(node.parent) && node.parent.name === node))
      used.add(node.text);
    return !ts.isImportDeclaration(node);
  });
  const edited = new MagicString(text);
  for (const statement of source.statements.filter(ts.isImportDeclaration)) {
    const bindings = statement.importClause?.namedBindings;
    const elements = bindings && ts.isNamedImports(bindings) ? bindings.elements : [];
    // A classic JSX factory is used without being named.
    const isUsed = ({ name }: ts.ImportSpecifier): boolean =>
      used.has(name.text) || (path.endsWith("x") && !/^["']ungc["']$/.test(statement.moduleSpecifier.getText()));
    const last = elements.findLastIndex(isUsed);
    elements.forEach((element, index) => {
      if (isUsed(element)) return;
      const [from, to] =
        index < last
          ? [element.getStart(), elements[index + 1].getStart()]
          : [index === 0 ? element.pos : elements[index - 1].end, last < 0 ? bindings!.end - 1 : element.end];
      const comments = text.slice(from, to).match(/\/\/.*\r?\n|\/\*[^]*?\*\//g) ?? [];
      if (last >= 0 || index === 0) edited.update(from, to, comments.join(""));
    });
  }
  return { path, text: edited.toString() };
}

/** Other projects keep their imports as they wrote them. */
export const withoutUnusedImports = ({ config }: Project, outputs: Output[]): Output[] =>
  config.options.noUnusedLocals ? outputs.map(prune) : outputs;
