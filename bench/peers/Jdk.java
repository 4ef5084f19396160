// The JDK's structures. Arguments: kind, size, threads, batch, and the bits to scatter keys over, if any.
// throughput/session.js describes the protocol, and throughput/loops.js has the same loops.
// A process loads one structure only, so its calls are inlined.

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CountDownLatch;
import java.util.stream.IntStream;

public final class Jdk {
  interface IntSet {
    boolean add(int key);

    boolean remove(int key);

    boolean contains(int key);
  }

  /** Keys are boxed beforehand, so that no operation pays for it. */
  record MapSet(Map<Integer, Boolean> map, Integer[] boxes) implements IntSet {
    public boolean add(int key) {
      return map.putIfAbsent(boxes[key], Boolean.TRUE) == null;
    }

    public boolean remove(int key) {
      return map.remove(boxes[key]) != null;
    }

    public boolean contains(int key) {
      return map.containsKey(boxes[key]);
    }
  }

  /** Allocated by the thread that writes it, so that two never share a cache line. */
  static final class Tally {
    int random, count, sum;
    long operations, hits, end;
  }

  interface Subject {
    void fill(int key);

    void batch(Tally tally, int steps, int lookups);

    void drain(Tally tally);
  }

  static int nextRandom(int x) {
    x ^= x << 13;
    x ^= x >>> 17;
    return x ^ (x << 5);
  }

  static int keyOf(int x, int range) {
    return range <= 0x8000 ? ((x >>> 15) * range) >>> 17 : (int) (((x * 0x9e3779b1) >>> 8) * (long) range >>> 24);
  }

  static int scatter(int index, int bits) {
    int mask = -1 >>> (32 - bits);
    int x = (index + 1) * 0x85ebca6b & mask;
    return (x ^ (x >>> 15)) * 0xc2b2ae35 & mask;
  }

  record SetSubject(IntSet set, int range) implements Subject {
    public void fill(int key) {
      set.add(key);
    }

    public void batch(Tally tally, int steps, int lookups) {
      int x = tally.random, count = 0, sum = 0, hits = 0;
      for (int step = 0; step < steps; step++) {
        x = nextRandom(x);
        int key = keyOf(x, range);
        int choice = ((x & 0x7fff) * 200) >> 15;
        if (choice < 2 * lookups) {
          if (set.contains(key)) hits++;
        } else if ((choice & 1) != 0) {
          if (set.add(key)) {
            count++;
            sum += key;
          }
        } else if (set.remove(key)) {
          count--;
          sum -= key;
        }
      }
      tally.random = x;
      tally.count += count;
      tally.sum += sum;
      tally.hits += hits;
      tally.operations += steps;
    }

    public void drain(Tally tally) {
      for (int key = 0; key < range; key++) {
        if (!set.remove(key)) continue;
        tally.count--;
        tally.sum -= key;
      }
    }
  }

  record QueueSubject(ConcurrentLinkedQueue<Integer> queue, Integer[] boxes) implements Subject {
    public void fill(int key) {
      queue.offer(boxes[key]);
    }

    public void batch(Tally tally, int steps, int lookups) {
      int x = tally.random, sum = 0, hits = 0;
      for (int step = 0; step < steps; step++) {
        x = nextRandom(x);
        int key = keyOf(x, boxes.length);
        queue.offer(boxes[key]);
        sum += key;
        Integer taken = queue.poll();
        if (taken != null) {
          hits++;
          sum -= taken;
        }
      }
      tally.random = x;
      tally.count += steps - hits;
      tally.sum += sum;
      tally.hits += hits;
      tally.operations += steps + hits;
    }

    public void drain(Tally tally) {
      for (Integer taken = queue.poll(); taken != null; taken = queue.poll()) {
        tally.count--;
        tally.sum -= taken;
      }
    }
  }

  static Subject subjectOf(String kind, int size, int bits) {
    int range = 2 * size;
    Integer[] boxes = IntStream.range(0, range).map(key -> bits > 0 ? scatter(key, bits) : key).boxed().toArray(Integer[]::new);
    return switch (kind) {
      case "list" -> new SetSubject(new MichaelList(), range);
      case "hash", "map" -> new SetSubject(new MapSet(new ConcurrentHashMap<>(size), boxes), range);
      case "skip-list", "sorted-map" -> new SetSubject(new MapSet(new ConcurrentSkipListMap<>(), boxes), range);
      case "queue" -> new QueueSubject(new ConcurrentLinkedQueue<>(), boxes);
      default -> throw new IllegalArgumentException("There is no structure " + kind);
    };
  }

  static volatile boolean stopped;

  static Tally work(Subject subject, int random, int steps, int lookups) {
    Tally tally = new Tally();
    tally.random = random;
    do subject.batch(tally, steps, lookups);
    while (!stopped);
    tally.end = System.nanoTime();
    return tally;
  }

  static String run(Subject subject, int[] randoms, int steps, int lookups, double seconds) throws Exception {
    Tally[] tallies = new Tally[randoms.length];
    Thread[] threads = new Thread[randoms.length];
    CountDownLatch ready = new CountDownLatch(threads.length), started = new CountDownLatch(1);
    stopped = false;
    for (int index = 0; index < threads.length; index++) {
      int own = index;
      threads[own] = new Thread(() -> {
        ready.countDown();
        try {
          started.await();
        } catch (InterruptedException error) {
          throw new IllegalStateException(error);
        }
        tallies[own] = work(subject, randoms[own], steps, lookups);
      });
      threads[own].start();
    }
    ready.await();
    long start = System.nanoTime();
    started.countDown();
    Thread.sleep(Math.round(1000 * seconds));
    stopped = true;
    Tally all = new Tally();
    for (int index = 0; index < threads.length; index++) {
      threads[index].join();
      Tally tally = tallies[index];
      randoms[index] = tally.random;
      all.operations += tally.operations;
      all.hits += tally.hits;
      all.count += tally.count;
      all.sum += tally.sum;
      all.end = Math.max(all.end, tally.end - start);
    }
    return "{\"operations\":%s,\"seconds\":%s,\"hits\":%s,\"count\":%s,\"sum\":%s}"
        .formatted(all.operations, all.end / 1e9, all.hits, all.count, all.sum);
  }

  static String drain(Subject subject) {
    Tally tally = new Tally();
    subject.drain(tally);
    return "{\"count\":%s,\"sum\":%s}".formatted(tally.count, tally.sum);
  }

  public static void main(String[] args) throws Exception {
    Subject subject = subjectOf(args[0], Integer.parseInt(args[1]), args.length > 4 ? Integer.parseInt(args[4]) : 0);
    int[] randoms = IntStream.rangeClosed(1, Integer.parseInt(args[2])).map(n -> n * 0x9e3779b9).toArray();
    int steps = Integer.parseInt(args[3]);
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String key : input.readLine().split(" ")) subject.fill(Integer.parseInt(key));
    System.out.println("{}");
    for (String line = input.readLine(); line != null; line = input.readLine()) {
      String[] words = line.split(" ");
      System.out.println(words[0].equals("run")
          ? run(subject, randoms, steps, Integer.parseInt(words[1]), Double.parseDouble(words[2]))
          : drain(subject));
    }
  }
}
