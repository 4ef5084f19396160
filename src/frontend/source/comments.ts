// Hands out each comment of a file once, to whichever part of the output asks for it first.

import { ts } from "ts-morph";

const found = new WeakMap<ts.SourceFile, ts.CommentRange[]>();

function commentsIn(source: ts.SourceFile): ts.CommentRange[] {
  const ranges = new Map<number, ts.CommentRange>();
  for (const pending: ts.Node[] = [source]; pending.length > 0;) {
    const node = pending.pop()!;
    if (ts.isJSDoc(node) || ts.isJsxText(node)) continue;
    const children = node.getChildren(source).filter((child) => !ts.isJSDoc(child));
    for (const child of children) pending.push(child);
    if (children.length > 0) continue;
    for (const scan of [ts.getTrailingCommentRanges, ts.getLeadingCommentRanges]) {
      for (const range of scan(source.text, node.pos) ?? []) ranges.set(range.pos, range);
    }
  }
  return [...ranges.values()].sort((a, b) => a.pos - b.pos);
}

/** Where a node ends, counting a comment on the rest of its line. */
export const endWithComment = (node: ts.Node): number =>
  ts.getTrailingCommentRanges(node.getSourceFile().text, node.end)?.at(-1)?.end ?? node.end;

/** Where the comments above a node start: one that ends the line before belongs to that line. */
export const startWithComments = (node: ts.Node): number =>
  ts.getTrailingCommentRanges(node.getSourceFile().text, node.pos)?.at(-1)?.end ?? node.pos;

export class Comments {
  private readonly taken = new Set<ts.CommentRange>();

  /** The comments that start between two offsets and have not been taken yet. */
  take(source: ts.SourceFile, from: number, to: number): string[] {
    const all = found.get(source) ?? found.set(source, commentsIn(source)).get(source)!;
    let low = 0;
    for (let high = all.length; low < high;) {
      const middle = (low + high) >> 1;
      if (all[middle].pos < from) low = middle + 1;
      else high = middle;
    }
    const texts: string[] = [];
    for (let index = low; index < all.length && all[index].pos < to; index++) {
      if (!this.taken.has(all[index])) texts.push(source.text.slice(all[index].pos, all[index].end));
      this.taken.add(all[index]);
    }
    return texts;
  }
}
