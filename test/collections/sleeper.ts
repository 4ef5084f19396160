// `takeSync` in shared code, with a spin in place of the sleep, so that the checker can look for a lost wake-up.

import { SharedQueue } from "../../collections/queue.js";

export class Sleeper extends SharedQueue<number> {
  sleep(): number | undefined {
    for (let rung: number | undefined; ;) {
      const [found, value, closed] = this["poll"]();
      if (found || closed) return value;
      if (rung === undefined) rung = this["listen"]();
      else {
        while (this["bell"].load() === rung);
        rung = undefined;
      }
    }
  }
}
