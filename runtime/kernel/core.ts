// The part of the kernel that compiled code calls under every scheme.

export { threadIndex } from "./dcas.js";
export { getNumber, listCapacity, listData, listLength, moveList, putNumber, setListLength } from "./lists.js";
export {
  add,
  callHost,
  cas,
  exchange,
  load,
  loadByte,
  loadFloat,
  loadUnit,
  notify,
  pause,
  peek,
  peekFloat,
  poke,
  pokeFloat,
  random,
  store,
  storeFloat,
} from "./memory.js";
export { cellsTop, closeFrame, findFrame, pushCells, raiseSlots } from "./stacks.js";
export {
  compareBigints,
  compareKeys,
  compareNumbers,
  compareStrings,
  giveNumber,
  giveWord,
  hashKey,
  hashNumber,
  isTruthy,
  kindOf,
  numberOf,
  same,
  smallOf,
  takeNumber,
  takeWord,
} from "./values.js";
