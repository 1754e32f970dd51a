/* What the echo server and the load client share: ring set-up, failure and the harness's line protocol. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <liburing.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

static struct io_uring ring;

static _Noreturn void fail(const char *what, int error) {
    fprintf(stderr, "%s: %s%s%s\n", program_invocation_short_name, what, error ? ": " : "",
            error ? strerror(error) : "");
    exit(1);
}

static int checked(const char *what, int result) {
    if (result < 0) fail(what, errno);
    return result;
}

static void *allocated(void *memory) {
    if (!memory) fail("allocate", ENOMEM);
    return memory;
}

/* Tells the harness to skip this program if the kernel refuses the ring. */
static void open_ring(unsigned extra_flags) {
    struct io_uring_params params = {
        .flags = IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN | IORING_SETUP_SUBMIT_ALL |
                 IORING_SETUP_CQSIZE | extra_flags,
        .cq_entries = 16384,
    };
    int result = io_uring_queue_init_params(4096, &ring, &params);
    if (result >= 0) result = io_uring_register_ring_fd(&ring);
    if (result < 0) {
        printf("@ skip needs io_uring on Linux 6.1 or later (%s)\n", strerror(-result));
        exit(0);
    }
}

static void raise_descriptor_limit(void) {
    struct rlimit limit;
    checked("getrlimit", getrlimit(RLIMIT_NOFILE, &limit));
    limit.rlim_cur = limit.rlim_max;
    checked("setrlimit", setrlimit(RLIMIT_NOFILE, &limit));
}

static void check_enter(int result) {
    if (result < 0 && result != -EINTR && result != -EBUSY && result != -EAGAIN) fail("io_uring_enter", -result);
}

static struct io_uring_sqe *next_sqe(void) {
    struct io_uring_sqe *sqe;
    while (!(sqe = io_uring_get_sqe(&ring))) check_enter(io_uring_submit(&ring));
    return sqe;
}

static int tcp_socket(void) {
    int fd = checked("socket (see ulimit -n)", socket(AF_INET, SOCK_STREAM, 0)), on = 1;
    checked("TCP_NODELAY", setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on));
    return fd;
}

static struct sockaddr_in loopback(int port) {
    return (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}
