/* Preloaded, it moves a program's clock by $SKEW seconds. File times stay the file system's.
 * libfaketime 0.9.10 would do, but under it Python 3.11's time.sleep fails. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *now) {
    int failed = syscall(SYS_clock_gettime, clock, now);
    int is_slurm = !strcmp(program_invocation_short_name, "srun"); /* it shares the head's munge */
    if (!failed && clock == CLOCK_REALTIME && !is_slurm && getenv("SKEW"))
        now->tv_sec += atol(getenv("SKEW"));
    return failed;
}

int gettimeofday(struct timeval *now, void *zone) {
    struct timespec exact;
    clock_gettime(CLOCK_REALTIME, &exact);
    *now = (struct timeval){exact.tv_sec, exact.tv_nsec / 1000};
    return 0;
}

time_t time(time_t *copy) {
    struct timespec exact;
    clock_gettime(CLOCK_REALTIME, &exact);
    return copy ? *copy = exact.tv_sec : exact.tv_sec;
}
