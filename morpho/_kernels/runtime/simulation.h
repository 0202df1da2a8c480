/* Plays a team of any size on one thread, for benchmarks/scaling.py. It needs glibc.
 *
 * Each worker is a coroutine with a clock of its own, which advances by the time that it runs.
 * The worker whose clock is furthest behind runs next, so that tasks are dealt, and waits end,
 * as they would with a core for each worker.
 */
#ifndef MORPHO_SIMULATION_H
#define MORPHO_SIMULATION_H

#include <math.h>
#include <stdlib.h>

#include "pool.h"

typedef struct {
    double spent; /* Seconds that the simulation took. */
    double span;  /* Seconds until the last worker was done. */
    int waited;   /* Whether any worker waited for another. */
} Outcome;

#ifdef __GLIBC__
#include <ucontext.h>

#define CAN_SIMULATE 1
#define PLAYER_STACK (1 << 20)

typedef struct {
    ucontext_t context;
    double clock;
    int done;
} Player;

typedef struct {
    Role role;
    void *context;
    double turn; /* Seconds after which a worker gives way in the middle of a task. */
    Player *players;
    ucontext_t director;
    int current, waited;
    double began, ran, idled; /* Of the current turn. */
} Simulation;

static __thread Simulation *simulation;
#define is_simulating() (simulation != NULL)

static void end_turn(void)
{
    Simulation *s = simulation;
    s->ran = seconds() - s->began;
    swapcontext(&s->players[s->current].context, &s->director);
    s->began = seconds();
}

static void end_turn_if_due(void)
{
    Simulation *s = simulation;
    if (s->turn < INFINITY && seconds() - s->began + s->idled > s->turn)
        end_turn();
}

static void simulate_wait(double length)
{
    simulation->waited = 1;
    if ((simulation->idled += length) > 5e-6)
        end_turn();
}

static void play(void)
{
    Simulation *s = simulation;
    s->began = seconds();
    s->role(s->context, s->current);
    s->players[s->current].done = 1;
    end_turn();
}

static __attribute__((noinline)) void cast(Player *player, char *stack)
{
    getcontext(&player->context);
    player->context.uc_stack = (stack_t){.ss_sp = stack, .ss_size = PLAYER_STACK};
    makecontext(&player->context, play, 0);
}

/* Returns -1 if memory ran out. */
static int simulate(Role role, void *context, int count, double turn, Outcome *outcome)
{
    double start = cpu_seconds();
    Simulation s = {role, context, turn, calloc(count, sizeof(Player) + PLAYER_STACK)};
    if (!s.players)
        return -1;
    for (int slot = 0; slot < count; slot++)
        cast(&s.players[slot], (char *)(s.players + count) + (size_t)slot * PLAYER_STACK);
    simulation = &s;
    outcome->span = 0;
    for (int left = count; left;) {
        Player *next = NULL;
        for (Player *player = s.players; player < s.players + count; player++)
            if (!player->done && (!next || player->clock < next->clock))
                next = player;
        s.current = (int)(next - s.players), s.idled = 0;
        double before = cpu_seconds();
        swapcontext(&s.director, &next->context);
        /* The wall clock leaves out the switch, and the thread's clock other processes. */
        next->clock += fmin(s.ran, cpu_seconds() - before) + s.idled;
        outcome->span = fmax(outcome->span, next->clock);
        left -= next->done;
    }
    simulation = NULL;
    free(s.players);
    outcome->waited = s.waited;
    outcome->spent = cpu_seconds() - start;
    return 0;
}
#else
#define CAN_SIMULATE 0
#define is_simulating() 0
#define end_turn() ((void)0)
#define end_turn_if_due() ((void)0)
#define simulate_wait(length) ((void)0)
#define simulate(role, context, count, turn, outcome) (-1)
#endif

#endif
