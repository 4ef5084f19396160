// Arrays, records and bytes cross between host code and shared code as copies. This finds out whether the other side
// might change its copy, which the source would see and the output would not.

import { ts } from "ts-morph";
import type { Unit } from "../model/unit.js";
import * as syntax from "../source/syntax.js";

const CHANGING_METHODS = /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|set|subarray|buffer)$/;
const CHANGING_FUNCTIONS = /^(Object\.(assign|define)|Reflect\.|Atomics\.|crypto\.)/;

type Declaration = ts.ParameterDeclaration | ts.VariableDeclaration | ts.BindingElement;

function isCopied(unit: Unit, type: ts.Type): boolean {
  if (type.isUnionOrIntersection()) return type.types.some((part) => isCopied(unit, part));
  const symbol = type.getSymbol();
  if (syntax.apiName(symbol) || unit.classOf.has(symbol?.valueDeclaration as ts.Node)) return false;
  return (type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Any | ts.TypeFlags.Instantiable)) !== 0;
}

/** Whether nothing else can see what the expression gives. */
export function isFresh(unit: Unit, expression: ts.Expression): boolean {
  const node = syntax.unwrap(expression);
  if (ts.isArrayLiteralExpression(node)) return node.elements.every((element) => isFresh(unit, element));
  if (!ts.isObjectLiteralExpression(node)) return !isCopied(unit, unit.checker.getTypeAtLocation(node));
  return node.properties.every((property) =>
    ts.isPropertyAssignment(property)
      ? isFresh(unit, property.initializer)
      : ts.isShorthandPropertyAssignment(property) && isFresh(unit, property.name),
  );
}

/** The bodies that a call may run, as far as the project has them. */
function calleesOf(unit: Unit, call: ts.CallExpression | ts.NewExpression): ts.SignatureDeclaration[] {
  const declaration = unit.checker.getResolvedSignature(call)?.getDeclaration();
  if (declaration === undefined || !unit.sources.has(declaration.getSourceFile())) return [];
  const body = syntax.functionOf(syntax.symbolOf(unit.checker, syntax.unwrap(call.expression))) ?? declaration;
  if (!ts.isMethodDeclaration(declaration) && !ts.isMethodSignature(declaration)) return [body];
  const methods = unit.classes.flatMap(({ node }) => node.members.filter(ts.isMethodDeclaration));
  return [body, ...methods.filter((method) => syntax.nameOf(method) === syntax.nameOf(declaration))];
}

class ChangeFinder {
  private readonly seen = new Set<ts.Node>();

  /** With `lasting`, the value outlives any call, so letting it out of sight counts as changing it. */
  constructor(
    private readonly unit: Unit,
    private readonly lasting = false,
  ) {}

  inDeclaration(declaration: Declaration): boolean {
    const { name } = declaration;
    if (this.seen.has(declaration)) return false;
    this.seen.add(declaration);
    if (syntax.hasModifier(declaration, ts.ModifierFlags.Export)) return true;
    if (!ts.isIdentifier(name))
      return name.elements.some((part) => ts.isBindingElement(part) && this.inDeclaration(part));
    return syntax.contains(
      ts.findAncestor(declaration, ts.isFunctionLike) ?? declaration.getSourceFile(),
      (node) => node !== name && syntax.refersTo(this.unit.checker, node, declaration) && this.inUse(node),
    );
  }

  inCall(call: ts.CallExpression | ts.NewExpression, index: number): boolean {
    if (CHANGING_FUNCTIONS.test(call.expression.getText())) return index === 0;
    return calleesOf(this.unit, call).some(({ parameters }) => {
      const declared = parameters.filter(({ name }) => name.getText() !== "this");
      const parameter = declared[index] ?? declared.find(({ dotDotDotToken }) => dotDotDotToken);
      return parameter !== undefined && this.inDeclaration(parameter);
    });
  }

  private inUse(node: ts.Node): boolean {
    const { parent } = node;
    if (!isCopied(this.unit, this.unit.checker.getTypeAtLocation(node))) return false;
    const isLetOut =
      ts.isReturnStatement(parent) ||
      ts.isArrowFunction(parent) ||
      ts.isExportSpecifier(parent) ||
      ts.isExportAssignment(parent) ||
      ts.isPropertyDeclaration(parent) ||
      ts.isParameter(parent) ||
      (ts.isCallOrNewExpression(parent) && parent.expression !== node);
    if (this.lasting && isLetOut) return true;
    if (ts.isPropertyAccessExpression(parent) || ts.isElementAccessExpression(parent)) {
      if (parent.expression !== node) return false;
      const isAssigned = ts.findAncestor(parent, (outer) => syntax.targetsAssignedBy(outer).includes(parent));
      if (isAssigned || ts.isDeleteExpression(parent.parent)) return true;
      return (ts.isPropertyAccessExpression(parent) && CHANGING_METHODS.test(parent.name.text)) || this.inUse(parent);
    }
    if (ts.isCallExpression(parent) || ts.isNewExpression(parent))
      return parent.expression !== node && this.inCall(parent, parent.arguments!.indexOf(node as ts.Expression));
    if (ts.isVariableDeclaration(parent)) return this.inDeclaration(parent);
    if (ts.isForOfStatement(parent))
      return (
        !ts.isVariableDeclarationList(parent.initializer) || this.inDeclaration(parent.initializer.declarations[0])
      );
    if (syntax.isAssignment(parent)) return parent.right === node;
    if (ts.isObjectLiteralElement(parent)) return this.inUse(parent.parent);
    return ts.isExpression(parent) && !ts.isFunctionLike(parent) && !ts.isSpreadElement(parent) && this.inUse(parent);
  }
}

export const mayChange = (unit: Unit, parameter: ts.ParameterDeclaration): boolean =>
  new ChangeFinder(unit).inDeclaration(parameter);

/** Whether a module's constant keeps the members that its literal gave it. */
export const isNeverChanged = (unit: Unit, declaration: ts.VariableDeclaration): boolean =>
  !new ChangeFinder(unit, true).inDeclaration(declaration);

export const mayChangeArgument = (unit: Unit, call: ts.CallExpression | ts.NewExpression, index: number): boolean =>
  new ChangeFinder(unit).inCall(call, index);
