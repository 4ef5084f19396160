// A shape is the list of an object's keys. The heap has a bounded table of them, so that a record stores only a number
// and its values. An object whose shape is not in the table carries its own keys.
//
// The table is a list that only grows. A thread that dies while adding to it loses a few bytes, and blocks nobody.

import { LAST_SHAPE, SHAPE_TOP, SHAPES, THREADS } from "../kernel/layout.js";
import { readText, textBytes, widthOf, writeText } from "./text.js";
import type { Views } from "./views.js";

/** A thread forgets the keys that it has seen once there are this many: most are then dictionaries'. */
const MOST_NODES = 8192;
const LONGEST_KEY = 128;
/** A shape earns a place at its second sighting. Each eighth of the table that fills makes that four times as hard. */
const sightingsNeeded = (fill: number): number => 2 * 4 ** Math.floor(8 * fill);

/** A node in a thread's tree of the key sequences that it has written. */
export class Shape {
  /** Its address in the table, once it has one. */
  id = 0;
  sightings = 0;
  private latest: Shape | undefined = undefined;
  private children: Map<string, Shape> | undefined = undefined;

  constructor(
    private readonly parent: Shape | undefined,
    private readonly key: string,
  ) {}

  after(key: string): Shape | undefined {
    const { latest } = this;
    if (latest === undefined || latest.key === key) return latest;
    const child = this.children?.get(key);
    if (child !== undefined) this.latest = child;
    return child;
  }

  extend(key: string): Shape {
    const child = new Shape(this, key);
    if (this.latest !== undefined) (this.children ??= new Map([[this.latest.key, this.latest]])).set(key, child);
    return (this.latest = child);
  }

  keys(): string[] {
    const keys: string[] = [];
    for (let shape: Shape = this; shape.parent !== undefined; shape = shape.parent) keys.push(shape.key);
    return keys.reverse();
  }
}

/** One thread's view of a heap's table. */
export class ShapeTable {
  root = new Shape(undefined, "");
  private nodes = 0;
  /** By their keys, as JSON. */
  private readonly ids = new Map<string, number>();
  private lastRead = 0;

  constructor(private readonly views: Views) {}

  /** Returns undefined for a key that is not worth remembering. */
  extend(shape: Shape, key: string): Shape | undefined {
    if (key.length > LONGEST_KEY) return undefined;
    if (++this.nodes > MOST_NODES) {
      this.root = new Shape(undefined, "");
      this.nodes = 0;
    }
    return shape.extend(key);
  }

  /** Notes a sighting of a shape that has no id yet. Returns its id, or 0. */
  identify(shape: Shape): number {
    const sightings = ++shape.sightings;
    if (sightings < 2 || (sightings & (sightings - 1)) !== 0) return 0;
    const text = JSON.stringify(shape.keys());
    this.catchUp();
    return (shape.id = this.ids.get(text) ?? this.add(text, sightings));
  }

  keysOf(id: number): string[] {
    return JSON.parse(readText(this.views, id)) as string[];
  }

  private catchUp(): void {
    const { words } = this.views;
    const last = Atomics.load(words, LAST_SHAPE >> 2);
    for (let id = last; id !== this.lastRead; id = words[id >> 2]) this.ids.set(readText(this.views, id), id);
    this.lastRead = last;
  }

  /** An entry is a string whose first word is the entry before. Threads that race may each add the same shape. */
  private add(text: string, sightings: number): number {
    const { words } = this.views;
    const [start, end, width] = [words[SHAPES >> 2], words[THREADS >> 2], widthOf(text)];
    const size = textBytes(text.length, width);
    const swap = (address: number, expected: number, next: number): boolean =>
      Atomics.compareExchange(words, address >> 2, expected, next) === expected;
    let id: number;
    do {
      id = Atomics.load(words, SHAPE_TOP >> 2);
      if (id + size > end || sightings < sightingsNeeded((id - start) / (end - start))) return 0;
    } while (!swap(SHAPE_TOP, id, id + size));
    writeText(this.views, id, text, width);
    do words[id >> 2] = Atomics.load(words, LAST_SHAPE >> 2);
    while (!swap(LAST_SHAPE, words[id >> 2], id));
    return id;
  }
}
