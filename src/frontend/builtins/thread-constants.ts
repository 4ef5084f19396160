// Constants that only the running module knows. A thread reads each once, into cells at the bottom of its cell stack.

import { LIST_HEADER_CELLS } from "../../../runtime/kernel/lists.js";
import { SMALL } from "../../../runtime/kernel/words.js";
import { int, offset, op } from "../../ir/build.js";
import type { Expression } from "../../ir/ir.js";
import { type Context, emptyFunction } from "../model/context.js";
import type { Shape, Value } from "../model/shapes.js";
import { cellsBeforeHeader, identify, type List, setIdentity } from "./list-origins.js";
import {
  cellsToStore,
  emptyListAt,
  listLength,
  readElement,
  readStored,
  resize,
  writeElement,
  writeStored,
} from "./local-arrays.js";

function copyInto(context: Context, first: Expression, value: Value): void {
  if (value.shape.form !== "list") return writeStored(context, first, value);
  const list = emptyListAt(context, value.shape, first);
  setIdentity(context, first, () => identify(context, value as List));
  const length = listLength(context, value as List);
  resize(context, list, length);
  context.count(int(0), length, (index) =>
    writeElement(context, list, index, readElement(context, value as List, index)),
  );
}

/** `read` must give a value of that shape, which is the same for every use with one key. */
export function readOnce(context: Context, key: string, shape: Shape, read: (inner: Context) => Value): Value {
  const { unit, func } = context;
  const cells = 1 + (shape.form === "list" ? LIST_HEADER_CELLS : cellsToStore(shape));
  // The flag reads as an array's link to nothing.
  const before = (shape.form === "list" ? Math.max(cellsBeforeHeader(unit) - 1, 0) : 0) * unit.cellBytes;
  const start = unit.placeConstant(key, before + cells * unit.cellBytes) + before;
  const locate = (user: Context): [flag: Expression, first: Expression] => {
    const flag = user.kernel("constantCell", [int(start)], "none", "int");
    return [flag, user.share(offset(flag, unit.cellBytes))];
  };
  // The text of a path is valid in one module only.
  const name = `${key} in ${func.file}`;
  if (!unit.generated.has(name)) {
    const filler = { ...emptyFunction(unit.uniqueName(`constant$${start}`), [], []), file: func.file, cold: true };
    const inner = context.spawn(filler);
    const value = read(inner);
    const [flag, first] = locate(inner);
    copyInto(inner, first, value);
    inner.kernel("poke", [flag, int(SMALL)], "write");
    inner.emit({ kind: "return", values: [] });
    unit.generated.set(name, filler);
  }
  const [flag, first] = locate(context);
  const isUnread = op("ieq", context.kernel("peek", [flag], "none", "int"), int(0));
  context.branch(isUnread, () => context.call(unit.generated.get(name)!, []));
  return shape.form === "list" ? { shape, leaves: [first] } : readStored(context, first, shape);
}
