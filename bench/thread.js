import { on } from "node:events";
import { Worker } from "node:worker_threads";

/** A worker whose messages are awaited in order. If it throws, so does `receive`. */
export class Thread extends Worker {
  #messages = on(this, "message");

  async receive() {
    return (await this.#messages.next()).value[0];
  }

  ask(message) {
    this.postMessage(message);
    return this.receive();
  }
}
