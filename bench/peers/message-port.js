// MessagePorts as a queue. A port has one reader, so the threads form a ring, and each posts to the next. They receive
// synchronously, which spares them the event loop.

import { MessageChannel, receiveMessageOnPort } from "node:worker_threads";

export function create(keys, { threads }) {
  const channels = Array.from({ length: threads }, () => new MessageChannel());
  keys.forEach((key, index) => channels[index % threads].port1.postMessage(key));
  return {
    dataFor: (thread) => [channels[thread].port2, channels[(thread + 1) % threads].port1],
    transfer: (ports) => ports,
  };
}

export const open = ([inbox, outbox]) => ({
  enqueue: (value) => outbox.postMessage(value),
  dequeue: () => receiveMessageOnPort(inbox)?.message,
});
