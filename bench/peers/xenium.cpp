// Manuel Pöter's xenium. Arguments: reclaimer, kind, size, threads, batch. throughput/session.js describes the
// protocol, and throughput/loops.js has the same loops.

#include <algorithm>
#include <atomic>
#include <cassert>
#include <chrono>
#include <cstdint>
#include <future>
#include <iostream>
#include <memory>
#include <sstream>
#include <string>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

#include <xenium/backoff.hpp>
#include <xenium/harris_michael_hash_map.hpp>
#include <xenium/harris_michael_list_based_set.hpp>
#include <xenium/michael_scott_queue.hpp>
#include <xenium/reclamation/generic_epoch_based.hpp>
#include <xenium/reclamation/hazard_pointer.hpp>
#include <xenium/reclamation/lock_free_ref_count.hpp>

namespace policy = xenium::policy;
namespace reclamation = xenium::reclamation;
using Clock = std::chrono::steady_clock;

using Epochs = reclamation::new_epoch_based<>;
using Hazards = reclamation::hazard_pointer<>;
using Counts = reclamation::lock_free_ref_count<>::with<policy::thread_local_free_list_size<256>>;

/** xenium's exponential back-off, with a limit that is chosen at run time. 0 turns it off. */
struct Backoff {
  static inline unsigned limit = 0;
  unsigned pauses = std::min(1u, limit);

  void operator()() {
    for (unsigned pause = 0; pause < pauses; pause++) xenium::detail::hardware_pause();
    pauses = std::min(limit, 2 * pauses);
  }
};

struct Settings {
  uint32_t range;
  int threads, steps;
};

struct Tally {
  uint32_t random = 0, sum = 0;
  int64_t operations = 0, hits = 0, count = 0;
  Clock::time_point end;
  double seconds = 0;
};

static uint32_t nextRandom(uint32_t x) {
  x ^= x << 13;
  x ^= x >> 17;
  return x ^ (x << 5);
}

static int keyOf(uint32_t x, uint32_t range) { return ((x >> 15) * range) >> 17; }

template <class R>
struct List : xenium::harris_michael_list_based_set<int, policy::reclaimer<R>> {
  bool add(int key) { return this->emplace(key); }
};

template <class R>
struct Hash : xenium::harris_michael_hash_map<int, bool, policy::reclaimer<R>, policy::buckets<16384>> {
  // Unlike emplace, this allocates only if the key is absent.
  bool add(int key) { return this->get_or_emplace(key, true).second; }
};

template <class Set>
struct SetSubject {
  Set set;

  void fill(int key) { set.add(key); }

  void step(Tally& tally, int key, int lookups) {
    int choice = ((tally.random & 0x7fff) * 200) >> 15;
    if (choice < 2 * lookups) {
      tally.hits += set.contains(key);
    } else if (choice & 1) {
      if (set.add(key)) tally.count++, tally.sum += key;
    } else if (set.erase(key)) {
      tally.count--, tally.sum -= key;
    }
    tally.operations++;
  }

  void drain(Tally& tally, int range) {
    for (int key = 0; key < range; key++) {
      if (set.erase(key)) tally.count--, tally.sum -= key;
    }
  }
};

template <class R>
struct QueueSubject {
  xenium::michael_scott_queue<int, policy::reclaimer<R>, policy::backoff<Backoff>> queue;

  void fill(int key) { queue.push(key); }

  void step(Tally& tally, int key, int) {
    queue.push(key);
    tally.operations++, tally.count++, tally.sum += key;
    if (int taken; queue.try_pop(taken)) tally.operations++, tally.hits++, tally.count--, tally.sum -= taken;
  }

  void drain(Tally& tally, int) {
    for (int taken; queue.try_pop(taken);) tally.count--, tally.sum -= taken;
  }
};

alignas(128) static std::atomic<bool> stopped;

template <class R, class Subject>
Tally work(Subject& subject, Settings settings, uint32_t random, int lookups) {
  Tally tally;
  tally.random = random;
  do {
    // One critical region for a whole batch is the fastest way to use epochs.
    [[maybe_unused]] typename R::region_guard region;
    for (int step = 0; step < settings.steps; step++) {
      tally.random = nextRandom(tally.random);
      subject.step(tally, keyOf(tally.random, settings.range), lookups);
    }
  } while (!stopped.load(std::memory_order_relaxed));
  tally.end = Clock::now();
  return tally;
}

template <class R, class Subject>
Tally run(Subject& subject, Settings settings, std::vector<uint32_t>& randoms, int lookups, double seconds) {
  std::promise<void> go;
  std::shared_future<void> started = go.get_future();
  std::atomic<int> ready = 0;
  std::vector<std::future<Tally>> tallies;
  stopped = false;
  for (uint32_t random : randoms) {
    tallies.push_back(std::async(std::launch::async, [&, random, started] {
      ready++;
      started.wait();
      return work<R>(subject, settings, random, lookups);
    }));
  }
  while (ready < settings.threads) std::this_thread::yield();
  auto start = Clock::now();
  go.set_value();
  std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
  stopped = true;
  Tally all;
  for (int thread = 0; thread < settings.threads; thread++) {
    Tally tally = tallies[thread].get();
    randoms[thread] = tally.random;
    all.operations += tally.operations, all.hits += tally.hits, all.count += tally.count, all.sum += tally.sum;
    all.end = std::max(all.end, tally.end);
  }
  all.seconds = std::chrono::duration<double>(all.end - start).count();
  return all;
}

/** Only the queue is contended enough for back-off to matter. Its pairs of operations keep its length, not its sum. */
template <class R>
uint32_t chooseBackoff(QueueSubject<R>& subject, Settings settings, std::vector<uint32_t>& randoms) {
  uint32_t sum = 0;
  std::pair<double, unsigned> best;
  for (unsigned limit : {0, 16, 256, 4096}) {
    Backoff::limit = limit;
    Tally tally = run<R>(subject, settings, randoms, 0, 0.08);
    sum += tally.sum;
    best = std::max(best, {tally.operations / tally.seconds, limit});
  }
  Backoff::limit = best.second;
  return sum;
}

template <class R, class Subject>
void serve(Settings settings) {
  auto subject = std::make_unique<Subject>();
  std::vector<uint32_t> randoms;
  for (int thread = 1; thread <= settings.threads; thread++) randoms.push_back(thread * 0x9e3779b9u);
  std::string line;
  std::getline(std::cin, line);
  std::istringstream keys(line);
  for (int key; keys >> key;) subject->fill(key);
  std::cout << "{}" << std::endl;
  [[maybe_unused]] bool tuned = settings.threads == 1;
  for (std::string command; std::cin >> command;) {
    if (command == "run") {
      int lookups;
      double seconds;
      std::cin >> lookups >> seconds;
      Tally tally = run<R>(*subject, settings, randoms, lookups, seconds);
      // The first run is a warm-up, which has the machine to itself.
      if constexpr (std::is_same_v<Subject, QueueSubject<R>>) {
        if (!std::exchange(tuned, true)) tally.sum += chooseBackoff(*subject, settings, randoms);
      }
      std::cout << "{\"operations\":" << tally.operations << ",\"seconds\":" << tally.seconds
                << ",\"hits\":" << tally.hits << ",\"count\":" << tally.count << ",\"sum\":" << int32_t(tally.sum)
                << "}" << std::endl;
    } else {
      Tally tally;
      subject->drain(tally, settings.range);
      std::cout << "{\"count\":" << tally.count << ",\"sum\":" << int32_t(tally.sum) << "}" << std::endl;
    }
  }
}

template <class R>
void serveKind(const std::string& kind, Settings settings) {
  if (kind == "list") serve<R, SetSubject<List<R>>>(settings);
  else if (kind == "hash") serve<R, SetSubject<Hash<R>>>(settings);
  else if (kind == "queue") serve<R, QueueSubject<R>>(settings);
  else throw std::invalid_argument("There is no structure " + kind);
}

int main(int, char** args) {
  std::string reclaimer = args[1];
  Settings settings{uint32_t(2 * std::stoi(args[3])), std::stoi(args[4]), std::stoi(args[5])};
  if (reclaimer == "epochs") serveKind<Epochs>(args[2], settings);
  else if (reclaimer == "hazard") serveKind<Hazards>(args[2], settings);
  else if (reclaimer == "counts") serveKind<Counts>(args[2], settings);
  else throw std::invalid_argument("There is no reclaimer " + reclaimer);
}
