// What pauses/probe.js does, on a ConcurrentHashMap. Each write makes its value afresh, as a SharedMap must.

import java.util.Arrays;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;

public class Pauses {
  static final int STRIDE = 7919;
  static final int WARM_UP_ENTRIES = 50_000;
  static final char[][] VALUES = {"a".repeat(24).toCharArray(), "b".repeat(24).toCharArray()};
  static final ConcurrentHashMap<Integer, Object> map = new ConcurrentHashMap<>();
  static int writers, turnover, stepsPerOctave, busyMs, periodMs;

  static long[] write(int entries, int writer) {
    long[] counts = new long[40 * stepsPerOctave];
    long last = System.nanoTime();
    for (long step = writer; step < (1L + turnover) * entries; step += writers) {
      Integer key = (int) (step * STRIDE % entries);
      map.put(key, step < entries ? key : new String(VALUES[(int) step & 1]));
      long now = System.nanoTime();
      counts[(int) Math.ceil(stepsPerOctave * Math.log(Math.max(now - last, 1)) / Math.log(2))]++;
      last = now;
      if (writers > 1 && (step & 255) < writers && System.currentTimeMillis() % periodMs >= busyMs) {
        LockSupport.parkNanos((periodMs - System.currentTimeMillis() % periodMs) * 1_000_000);
        last = System.nanoTime();
      }
    }
    return counts;
  }

  public static void main(String[] args) throws InterruptedException {
    int entries = Integer.parseInt(args[0]);
    writers = Integer.parseInt(args[1]);
    turnover = Integer.parseInt(args[2]);
    stepsPerOctave = Integer.parseInt(args[3]);
    busyMs = Integer.parseInt(args[4]);
    periodMs = Integer.parseInt(args[5]);
    for (int round = 0; round < 4 * writers; round++) write(WARM_UP_ENTRIES, round % writers);
    long[][] counts = new long[writers][];
    Thread[] threads = new Thread[writers];
    for (int index = 0; index < writers; index++) {
      int writer = index;
      threads[writer] = new Thread(() -> counts[writer] = write(entries, writer));
      threads[writer].start();
    }
    for (Thread thread : threads) thread.join();
    System.out.println("{\"counts\":" + Arrays.deepToString(counts) + "}");
  }
}
