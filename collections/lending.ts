// The host's side of `borrow`.

import { borrowing } from "ungc";

/** `run` passes its visitor to shared code, which calls it with the value, if there is one, while that is pinned. */
export function lendTo<V, R>(use: (view: V) => R, run: (visitor: (value: V) => void) => void): R | undefined {
  if (typeof use !== "function") throw new TypeError("The second argument of borrow must be a function");
  let result: R | undefined;
  run(
    borrowing((value: V): void => {
      if (!ArrayBuffer.isView(value))
        throw new TypeError("borrow needs the key's value to be a typed array or a DataView");
      result = use(value);
      if (ArrayBuffer.isView(result) && result.buffer === value.buffer) result = copyOf(result) as R;
    }),
  );
  return result;
}

/** A view that is returned would outlive the loan. */
function copyOf(view: ArrayBufferView): ArrayBufferView {
  const { buffer } = new Uint8Array(view.buffer, view.byteOffset, view.byteLength).slice();
  const Type =
    view instanceof Uint8Array ? Uint8Array : (view.constructor as new (buffer: ArrayBuffer) => ArrayBufferView);
  return new Type(buffer);
}
