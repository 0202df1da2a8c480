// Runs a kernel's blocks on threads of the host, and each block's threads as fibers, in shuffled
// orders. A fiber runs until it meets the others, so a missing barrier shows as a stale value.
//
// This file is never instrumented. It tells ThreadSanitizer of the fibers, and of the only order
// that CUDA promises: barriers, and the start and end of a launch. Shuffles and votes give none.
#undef _FORTIFY_SOURCE // It forbids jumps between stacks.
#define HOST_BLOCKS
#include "host_build.h"

#include <algorithm>
#include <atomic>
#include <csetjmp>
#include <cstdlib>
#include <cstring>
#include <numeric>
#include <random>
#include <thread>
#include <ucontext.h>
#include <vector>

#ifdef FOR_THREAD_SANITIZER
#include <sanitizer/tsan_interface.h>
#define SANITIZER(call) call
#else
#define SANITIZER(call)
#endif

namespace host {
namespace {

constexpr int MOST_THREADS = 256, WORKERS = 2, STACK_BYTES = 1 << 17;
enum State { READY, WAITS_FOR_WARP, WAITS_FOR_BLOCK, DONE };

struct Context {
    ucontext_t portable;
    jmp_buf quick; // Without the system call of `swapcontext`.
    bool has_run;
    void *sanitized;
};

struct Fiber : Thread, Context {
    State state;
    int site;
    unsigned meetings, barriers;
};

struct Warp {
    Word brought[2][32]; // A lane may bring its next word before the others have read this one.
    char order[2];
};

struct Store {
    void *to;
    int bytes;
    Word hidden;
};

struct Worker {
    Context scheduler;
    Fiber fibers[MOST_THREADS], *running;
    Warp warps[MOST_THREADS / 32];
    char order[2], start, end;
    std::vector<Store> stores;
};

struct Launch {
    void (*kernel)(void **);
    void **arguments;
    bool hides_stores;
} launch;

Worker workers[WORKERS];
__attribute__((tls_model("initial-exec"))) thread_local Worker *own_worker;

void jump(Context &from, Context &to)
{
    SANITIZER(__tsan_switch_to_fiber(to.sanitized, __tsan_switch_to_fiber_no_sync));
#ifdef FOR_THREAD_SANITIZER
    swapcontext(&from.portable, &to.portable);
#else
    from.has_run = true;
    if (!_setjmp(from.quick))
        to.has_run ? _longjmp(to.quick, 1) : (void)setcontext(&to.portable);
#endif
}

void run_fiber()
{
    Worker &worker = *own_worker;
    for (Fiber &fiber = *worker.running;; jump(fiber, worker.scheduler)) {
        SANITIZER(__tsan_acquire(&worker.start));
        launch.kernel(launch.arguments);
        SANITIZER(__tsan_release(&worker.end));
        fiber.state = DONE;
    }
}

void start_afresh(Fiber &fiber)
{
    void *stack = fiber.portable.uc_stack.ss_sp;
    getcontext(&fiber.portable);
    fiber.portable.uc_stack = {stack ? stack : malloc(STACK_BYTES), 0, STACK_BYTES};
    makecontext(&fiber.portable, run_fiber, 0);
    fiber.has_run = false;
    SANITIZER(fiber.sanitized = __tsan_create_fiber(0));
}

bool are_together(const Fiber *fibers, int count)
{
    return std::all_of(fibers, fibers + count, [&](const Fiber &fiber) {
        return fiber.state == fibers->state && (fiber.state == DONE || fiber.site == fibers->site);
    });
}

// Return false if the block's threads part ways where they must not.
bool run_block(Worker &worker, int threads, std::minstd_rand &random)
{
    do { // From one barrier of the block to the next.
        int warps = threads / 32, first_warp = random() % warps;
        for (int turn = 0; turn < warps; turn++) {
            Fiber *lanes = worker.fibers + (first_warp + turn) % warps * 32;
            do {
                unsigned first = random(), step = random() | 1;
                for (unsigned lane = 0; lane < 32; lane++)
                    jump(worker.scheduler, *(worker.running = lanes + (first + lane * step) % 32));
                if (!are_together(lanes, 32))
                    return false;
            } while (lanes->state == WAITS_FOR_WARP);
        }
        if (!are_together(worker.fibers, threads))
            return false;
    } while (worker.fibers->state != DONE);
    return true;
}

void swap_in(Store &store)
{
    std::swap_ranges((char *)store.to, (char *)store.to + store.bytes, (char *)&store.hidden);
}

bool work(Worker &worker, const std::vector<unsigned> &blocks, int threads, int shared_bytes,
          int first, int step, unsigned seed)
{
    own_worker = &worker;
    SANITIZER(worker.scheduler.sanitized = __tsan_get_current_fiber());
    std::minstd_rand random(seed + first);
    Word *shared = (Word *)malloc(shared_bytes);
    bool is_sound = true;
    for (size_t turn = first; turn < blocks.size() && is_sound; turn += step) {
        memset(shared, random(), shared_bytes);
        for (int number = 0; number < threads; number++) {
            Fiber &fiber = worker.fibers[number];
            if (fiber.state != DONE)
                start_afresh(fiber);
            (Thread &)fiber = {{(unsigned)number}, {blocks[turn]}, {(unsigned)threads},
                               {(unsigned)blocks.size()}, shared};
            fiber.meetings = fiber.barriers = 0;
        }
        size_t earlier = worker.stores.size();
        SANITIZER(__tsan_release(&worker.start));
        is_sound = run_block(worker, threads, random);
        SANITIZER(__tsan_acquire(&worker.end));
        std::for_each(worker.stores.rbegin(), worker.stores.rend() - earlier, swap_in);
    }
    std::for_each(worker.stores.begin(), worker.stores.end(), swap_in);
    worker.stores.clear();
    free(shared);
    return is_sound;
}

} // namespace

const Thread *current() { return own_worker->running; }

const Word *meet(Meeting kind, int line, Word brought)
{
    Worker &worker = *own_worker;
    Fiber &fiber = *worker.running;
    Warp &warp = worker.warps[fiber.thread.x / 32];
    int turn = fiber.meetings++ % 2;
    warp.brought[turn][fiber.thread.x % 32] = brought;
    fiber.state = kind == BLOCK_BARRIER ? WAITS_FOR_BLOCK : WAITS_FOR_WARP, fiber.site = line;
    [[maybe_unused]] char *order =
        kind == BLOCK_BARRIER ? worker.order + fiber.barriers++ % 2 : warp.order + turn;
    SANITIZER(if (kind >= WARP_BARRIER) __tsan_release(order));
    jump(fiber, worker.scheduler);
    SANITIZER(if (kind >= WARP_BARRIER) __tsan_acquire(order));
    return warp.brought[turn];
}

void note_store(void *to, int bytes)
{
    if (launch.hides_stores)
        memcpy(&own_worker->stores.emplace_back(Store{to, bytes, 0}).hidden, to, bytes);
}

// With `hides_stores`, no block sees another's relaxed stores, as if all were in flight at once.
extern "C" bool run_kernel(void (*kernel)(void **), void **arguments, unsigned count, int threads,
                           int shared_bytes, unsigned seed, bool hides_stores)
{
    launch = {kernel, arguments, hides_stores};
    std::vector<unsigned> blocks(count);
    std::iota(blocks.begin(), blocks.end(), 0);
    std::shuffle(blocks.begin(), blocks.end(), std::minstd_rand(seed));
    if (hides_stores || count == 1)
        return work(workers[0], blocks, threads, shared_bytes, 0, 1, seed);
    bool other_is_sound;
    std::thread other([&] {
        other_is_sound = work(workers[1], blocks, threads, shared_bytes, 1, WORKERS, seed);
    });
    bool is_sound = work(workers[0], blocks, threads, shared_bytes, 0, WORKERS, seed);
    other.join();
    return is_sound && other_is_sound;
}

} // namespace host
