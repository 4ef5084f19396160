import { attach, reapable } from "ungc";
import { SharedQueue } from "ungc/collections";

const jobs = {
  idle: (queue) => queue.push("ready"),
  close(queue) {
    queue.push("ready");
    close();
  },
  block(queue) {
    queue.push("ready");
    new SharedQueue().takeSync();
  },
  spin(queue) {
    queue.push("ready");
    for (let count = 0; ; count++) if (count % 2 ** 20 === 0) queue.push(count);
  },
  relay(queue) {
    const replies = queue.takeSync();
    for (;;) replies.push(queue.takeSync());
  },
};

onmessage = async ({ data }) => {
  await reapable();
  jobs[data.job]((globalThis.queue = attach(SharedQueue, data.token)));
};
