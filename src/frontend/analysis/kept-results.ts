// Shared code has a copy of an array or record that host code gives it. If the host keeps that, it can change it whenever it next
// runs. This finds out whether shared code may read its copy after that.

import { ts } from "ts-morph";
import { isSubclass } from "../model/shapes.js";
import type { Unit } from "../model/unit.js";
import * as syntax from "../source/syntax.js";
import {
  ALIASED,
  calleesOf,
  effectsOnArgument,
  functionAt,
  isBuiltInCall,
  isCopied,
  RETURNED,
  usesIn,
} from "./changes.js";
import { runsOnHost } from "./host-functions.js";
import { replacementsOf } from "./replacements.js";

/** The place of a read that cannot be followed. */
const ANYWHERE = Infinity;
/** These put their arguments in an array. */
const STORING = /\.(push|unshift|splice|fill|of)$|^Array$/;

const latest = <T>(items: readonly T[], placeOf: (item: T) => number): number => Math.max(0, ...items.map(placeOf));

/** A read in a loop or callback that begins after `start` comes again, as late as its end. */
function withRepeats(place: number, use: ts.Node, start: number): number {
  for (let outer = use.parent; outer.pos >= start; outer = outer.parent)
    if (ts.isIterationStatement(outer, false) || ts.isFunctionLike(outer)) place = Math.max(place, outer.end);
  return place;
}

function lastReadOfName(
  unit: Unit,
  declaration: ts.VariableDeclaration | ts.BindingElement | ts.ParameterDeclaration,
): number {
  const { name, end } = declaration;
  if (!ts.isIdentifier(name))
    return Math.max(
      end,
      latest<ts.Node>(name.elements, (part) => (ts.isBindingElement(part) ? lastReadOfName(unit, part) : 0)),
    );
  if (!isCopied(unit, unit.checker.getTypeAtLocation(name))) return end;
  const scope = ts.findAncestor(declaration, ts.isFunctionLike) ?? declaration.getSourceFile();
  const uses = usesIn(unit, scope, declaration).filter(({ pos }) => pos >= end);
  return latest(uses, (use) => withRepeats(lastRead(unit, use), use, end));
}

/** The position in the source by which the value of an expression has been read for the last time. */
function lastRead(unit: Unit, node: ts.Node): number {
  const { parent } = node;
  if (!isCopied(unit, unit.checker.getTypeAtLocation(node))) return node.end;
  if (ts.isPropertyAccessExpression(parent) || ts.isElementAccessExpression(parent))
    return ts.isCallExpression(parent.parent) && parent.parent.expression === parent
      ? parent.parent.end
      : lastRead(unit, parent);
  if (ts.isVariableDeclaration(parent)) return lastReadOfName(unit, parent);
  if (ts.isForOfStatement(parent) || ts.isSpreadElement(parent) || ts.isTemplateSpan(parent)) return parent.end;
  if (ts.isCallOrNewExpression(parent)) {
    const effects = effectsOnArgument(unit, parent, parent.arguments!.indexOf(node as ts.Expression));
    if (effects & ALIASED || ts.isNewExpression(parent)) return ANYWHERE;
    if (isBuiltInCall(unit, parent) && STORING.test(parent.expression.getText())) return ANYWHERE;
    if (effects & RETURNED) return lastRead(unit, parent);
    // Host code has all that it will get of an argument before it runs.
    return bodiesRunBy(unit, parent) ? parent.end : parent.end - 1;
  }
  if (ts.isReturnStatement(parent) || ts.isArrowFunction(parent) || syntax.isAssignment(parent)) return ANYWHERE;
  if (ts.isStatement(parent)) return node.end;
  if (ts.isObjectLiteralElement(parent)) return lastRead(unit, parent.parent);
  return ts.isExpression(parent) ? lastRead(unit, parent) : ANYWHERE;
}

/** The functions that a built-in is given, such as the maker of `Array.from`, unless one of them is host code. */
function bodiesPassedTo(unit: Unit, call: ts.CallExpression | ts.NewExpression): ts.Node[] | undefined {
  const bodies = (call.arguments ?? [])
    .filter((argument) => unit.checker.getTypeAtLocation(argument).getNonNullableType().getCallSignatures().length > 0)
    .map((argument) => functionAt(unit, argument));
  return bodies.every((body) => body && !runsOnHost(unit, body)) ? (bodies as ts.Node[]) : undefined;
}

/** The compiled code that a node may run, or undefined if it may run the user's host code itself. */
function bodiesRunBy(unit: Unit, node: ts.Node): ts.Node[] | undefined {
  const symbolAt = (name: ts.Node): ts.Symbol | undefined => syntax.symbolOf(unit.checker, name);
  if (ts.isPropertyAccessExpression(node)) {
    const members = unit.classes.flatMap((info) => info.node.members.filter(ts.isAccessor));
    const named = members.filter((member) => syntax.nameOf(member) === node.name.text);
    return named.some((member) => replacementsOf(unit, member).length > 0) ? undefined : named;
  }
  if (!ts.isCallOrNewExpression(node)) return [];
  if (isBuiltInCall(unit, node)) return bodiesPassedTo(unit, node);
  const symbol = symbolAt(syntax.unwrap(node.expression));
  const home = symbol?.valueDeclaration?.parent;
  if (syntax.apiName(symbol) || (home && ts.isClassDeclaration(home) && syntax.apiName(symbolAt(home.name ?? home))))
    return bodiesPassedTo(unit, node);
  const made = unit.classOf.get(symbol?.valueDeclaration as ts.Node);
  if (made) return unit.classes.filter((info) => isSubclass(made, info)).map((info) => info.node);
  const bodies = calleesOf(unit, node).filter((callee) => "body" in callee && callee.body) as syntax.FunctionNode[];
  const isCompiled = (body: syntax.FunctionNode): boolean =>
    !runsOnHost(unit, body) &&
    replacementsOf(unit, body).length === 0 &&
    (unit.classOf.has(body.parent) || (!ts.isMethodDeclaration(body) && syntax.functionOf(symbol) === body));
  return bodies.length > 0 && bodies.every(isCompiled) ? bodies : undefined;
}

function mayRunHostCode(unit: Unit, node: ts.Node, seen: Set<ts.Node>): boolean {
  const enter = (body: ts.Node): boolean =>
    !seen.has(body) && !!seen.add(body) && syntax.contains(body, (inner) => mayRunHostCode(unit, inner, seen));
  return bodiesRunBy(unit, node)?.some(enter) ?? true;
}

export function isParameterReadAfterHostCode(unit: Unit, parameter: ts.ParameterDeclaration): boolean {
  const home = parameter.parent;
  const methods = unit.classes.flatMap(({ node }) => node.members.filter(ts.isMethodDeclaration));
  const overrides = methods.filter(
    (other) => ts.isMethodDeclaration(home) && syntax.nameOf(other) === syntax.nameOf(home),
  );
  const index = home.parameters.indexOf(parameter);
  return [home, ...overrides].some((body) => {
    const last = body.parameters[index] ? lastReadOfName(unit, body.parameters[index]) : 0;
    const seen = new Set<ts.Node>();
    // A constructor runs the initialisers of fields too, wherever they stand.
    const fields = ts.isConstructorDeclaration(body) ? body.parent.members.filter(ts.isPropertyDeclaration) : [];
    return [body, ...fields].some((part) =>
      syntax.contains(part, (node) => (part !== body || node.end <= last) && mayRunHostCode(unit, node, seen)),
    );
  });
}

export function isReadAfterHostCode(unit: Unit, call: ts.CallExpression): boolean {
  const last = lastRead(unit, call);
  const seen = new Set<ts.Node>();
  const isBetween = ({ end }: ts.Node): boolean => end > call.end && end <= last;
  return (
    last === ANYWHERE ||
    syntax.contains(
      ts.findAncestor(call, ts.isFunctionLike) ?? call.getSourceFile(),
      (node) => isBetween(node) && mayRunHostCode(unit, node, seen),
    )
  );
}
