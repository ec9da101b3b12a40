// Lets the runtime start under a low limit on memory, or names the limit, where the runtime would exit without a word.
// It is C because it must run before the runtime does.
#include <malloc.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

// Whether there is a limit. One below the least that the runtime starts in ends the process.
static int check(int resource, const char *name, char flag, unsigned long least_kib)
{
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
    {
        return 0;
    }

    unsigned long kib = limit.rlim_cur >> 10;
    if (kib < least_kib)
    {
        fprintf(stderr, "histosort: out of memory; raise the limit on %s (ulimit -%c, now %lu) to at least %lu\n",
            name, flag, kib, least_kib);
        _exit(2);
    }

    return 1;
}

__attribute__((constructor)) static void check_limits(void)
{
    check(RLIMIT_DATA, "data", 'd', 40000);
    if (check(RLIMIT_AS, "virtual memory", 'v', 150000))
    {
#ifdef M_ARENA_MAX
        // The runtime's first thread would reserve 64 MiB for a heap of its own, in a race with the garbage collector's reservation.
        mallopt(M_ARENA_MAX, 1);
#endif
    }
}
