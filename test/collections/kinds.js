// One way to drive every collection. `index` serves as the key or the priority, where there is one.

const map = {
  put: (collection, index, value) => collection.set(index, value),
  remove: (collection, index) => collection.delete(index),
  itemsOf: (collection) => [...collection.values()],
};
const sequence = (method) => ({
  put: (collection, _, value) => collection.push(value),
  remove: (collection) => collection[method](),
  itemsOf: (collection) => [...collection],
});

export const KINDS = {
  SharedMap: map,
  SharedSortedMap: map,
  SharedSet: { ...map, put: (set, _, value) => set.add(value) },
  SharedQueue: sequence("shift"),
  SharedStack: sequence("pop"),
  SharedDeque: sequence("shift"),
  SharedPriorityQueue: { ...sequence("shift"), put: (queue, index, value) => queue.push(value, index) },
};

export function liveBytes(heap) {
  heap.collect();
  return heap.stats().bytes;
}
