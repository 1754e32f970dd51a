/*
 * The load client. For an echo server:     load PORT CONNECTIONS BYTES closed|churn|paced RATE
 * For a server whose reply never changes:  load PORT CONNECTIONS REQUEST REPLY
 *
 * Each line "run MILLIS" is one round, answered by "@ COUNT NANOS IDLE_NANOS [LATENCY...]". NioLoad.kt does the same
 * for an echo server where this cannot run.
 *
 * A server that outruns its client wakes for every message, and then shows the client's cost instead of its own. So
 * this does less per message than a server can: it never sleeps, a receive is armed once, a send posts no completion,
 * and every message is a window on one pattern that stays in the cache.
 */
#include "ring.h"
#include <time.h>

enum { WINDOWS = 4093, BUFFERS = 256, MAX_BUFFER_BYTES = 64 * 1024 };
static const __u64 SEND_FAILED = -2;

struct connection {
    int fd, window, received;
    bool waiting;
    long message; /* In a paced round, the number of the message that is in flight or next. */
};

static enum { CLOSED, CHURN, PACED } mode;
static struct sockaddr_in server;
static struct connection *connections;
static int connection_count, message_bytes, buffer_bytes;
static char *pattern, *buffers, *request;
static int request_bytes;
static struct io_uring_buf_ring *buffer_ring;
static double interval;

static long started, in_flight, completed, released, *latencies;
static bool sending;

static long now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000L + time.tv_nsec;
}

static long due(long message) { return started + (long)(message * interval); }

static void provide(int id) {
    io_uring_buf_ring_add(buffer_ring, buffers + (long)id * buffer_bytes, buffer_bytes, id, BUFFERS - 1, 0);
    io_uring_buf_ring_advance(buffer_ring, 1);
}

/* Lasting connections are registered with the ring, which saves a descriptor look-up per operation. */
static void address(struct io_uring_sqe *sqe, struct connection *c) {
    if (mode == CHURN) return;
    sqe->fd = c - connections;
    sqe->flags |= IOSQE_FIXED_FILE;
}

static void arm_receive(struct connection *c) {
    struct io_uring_sqe *sqe = next_sqe();
    io_uring_prep_recv_multishot(sqe, c->fd, NULL, 0, 0);
    sqe->flags |= IOSQE_BUFFER_SELECT;
    sqe->buf_group = 0;
    address(sqe, c);
    io_uring_sqe_set_data(sqe, c);
}

static void dial(struct connection *c) {
    c->fd = tcp_socket();
    checked("connect", connect(c->fd, (struct sockaddr *)&server, sizeof server));
    int result = mode == CHURN ? 0 : io_uring_register_files_update(&ring, c - connections, &c->fd, 1);
    if (result < 0) fail("register a socket", -result);
    arm_receive(c);
}

static void send_next(struct connection *c) {
    if (mode == CHURN) dial(c);
    c->window = request ? 0 : (c->window + 67) % WINDOWS;
    c->received = 0;
    c->waiting = true;
    in_flight++;
    struct io_uring_sqe *sqe = next_sqe();
    io_uring_prep_send(sqe, c->fd, request ? request : pattern + c->window, request ? request_bytes : message_bytes,
                       MSG_NOSIGNAL | MSG_WAITALL);
    sqe->flags |= IOSQE_CQE_SKIP_SUCCESS;
    address(sqe, c);
    io_uring_sqe_set_data64(sqe, SEND_FAILED);
}

static void finish(struct connection *c) {
    c->waiting = false;
    in_flight--;
    if (mode == PACED) {
        /* Timed from when it was due, so a stall is charged to every message that it held up. */
        latencies[completed] = now() - due(c->message);
        c->message += connection_count;
    }
    completed++;
    if (mode == PACED ? c->message < released : sending) send_next(c);
}

static void on_completion(struct io_uring_cqe *cqe) {
    int count = cqe->res;
    if (cqe->user_data == SEND_FAILED) fail("a send failed or was cut short", count < 0 ? -count : 0);
    struct connection *c = io_uring_cqe_get_data(cqe);
    if (count < 0 && count != -ENOBUFS) fail("receive", -count);
    int id = cqe->flags >> IORING_CQE_BUFFER_SHIFT;
    if (count > 0 && (!c->waiting || count > message_bytes - c->received ||
                      memcmp(buffers + (long)id * buffer_bytes, pattern + c->window + c->received, count)))
        fail("the server sent wrong bytes", 0);
    if (cqe->flags & IORING_CQE_F_BUFFER) provide(id);
    if (count == 0) {
        if (mode != CHURN || c->received < message_bytes) fail("the server closed a connection", 0);
        close(c->fd);
        finish(c);
        return;
    }
    if (!(cqe->flags & IORING_CQE_F_MORE)) arm_receive(c);
    if (count > 0 && (c->received += count) == message_bytes) {
        if (mode == CHURN) checked("shutdown", shutdown(c->fd, SHUT_WR));
        else finish(c);
    }
}

static bool kernel_has_work(void) {
    return io_uring_sq_ready(&ring) || io_uring_cq_ready(&ring) ||
           IO_URING_READ_ONCE(*ring.sq.kflags) & (IORING_SQ_TASKRUN | IORING_SQ_CQ_OVERFLOW);
}

static void relax(void) {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

static void run_round(long nanos) {
    long scheduled = mode == PACED ? (long)(nanos / interval) + 1 : 0, idle = 0;
    latencies = allocated(realloc(latencies, (scheduled + 1) * sizeof *latencies));
    memset(latencies, 0, scheduled * sizeof *latencies);
    completed = released = 0;
    sending = true;
    long time = started = now();
    for (int i = 0; i < connection_count; i++) {
        connections[i].message = i;
        if (mode != PACED) send_next(&connections[i]);
    }
    while (in_flight || released < scheduled) {
        for (; released < scheduled && due(released) <= time; released++) {
            struct connection *c = &connections[released % connection_count];
            if (!c->waiting) send_next(c);
        }
        bool busy = kernel_has_work();
        if (busy) {
            check_enter(io_uring_submit_and_get_events(&ring));
            struct io_uring_cqe *cqe;
            unsigned head, seen = 0;
            io_uring_for_each_cqe(&ring, head, cqe) {
                on_completion(cqe);
                seen++;
            }
            io_uring_cq_advance(&ring, seen);
        } else {
            relax();
        }
        long before = time;
        time = now();
        if (!busy) idle += time - before;
        sending = time - started < nanos;
        if (time - started > nanos + 30000000000L) fail("the server has not finished the round after 30 s", 0);
    }
    printf("@ %ld %ld %ld", completed, time - started, idle);
    for (long i = 0; i < scheduled; i++) printf(" %ld", latencies[i]);
    putchar('\n');
}

static void prepare_memory(void) {
    buffer_bytes = message_bytes < MAX_BUFFER_BYTES ? message_bytes : MAX_BUFFER_BYTES;
    buffers = allocated(calloc(BUFFERS, buffer_bytes));
    long page = sysconf(_SC_PAGESIZE);
    buffer_ring = memset(allocated(aligned_alloc(page, page)), 0, page);
    struct io_uring_buf_reg registration = {.ring_addr = (unsigned long)buffer_ring, .ring_entries = BUFFERS};
    int result = io_uring_register_buf_ring(&ring, &registration, 0);
    if (result < 0) fail("register a buffer ring", -result);
    for (int id = 0; id < BUFFERS; id++) provide(id);
    result = io_uring_register_files_sparse(&ring, connection_count);
    if (result < 0) fail("register sockets (see ulimit -n)", -result);
    connections = allocated(calloc(connection_count, sizeof *connections));
}

/* One byte there and back proves that the server has accepted, so its backlog never overflows. */
static void greet(struct connection *c) {
    char byte = 0;
    checked("send", send(c->fd, "!", 1, MSG_NOSIGNAL));
    if (checked("receive", recv(c->fd, &byte, 1, 0)) != 1 || byte != '!') fail("the server sent wrong bytes", 0);
}

static void expect_echo(char *bytes, char *mode_name, char *rate) {
    message_bytes = atoi(bytes);
    mode = !strcmp(mode_name, "churn") ? CHURN : !strcmp(mode_name, "paced") ? PACED : CLOSED;
    interval = 1e9 / atof(rate);
    pattern = allocated(malloc(message_bytes + WINDOWS));
    for (int i = 0; i < message_bytes + WINDOWS; i++) pattern[i] = (char)(random() >> 8);
}

static void expect_reply(char *sent, char *reply) {
    request_bytes = strlen(request = sent);
    message_bytes = strlen(pattern = reply);
}

int main(int argc, char **argv) {
    if (argc == 6) expect_echo(argv[3], argv[4], argv[5]);
    else if (argc == 5) expect_reply(argv[3], argv[4]);
    else fail("usage: load PORT CONNECTIONS (BYTES closed|churn|paced RATE | REQUEST REPLY)", 0);
    server = loopback(atoi(argv[1]));
    connection_count = atoi(argv[2]);
    raise_descriptor_limit();
    open_ring(IORING_SETUP_TASKRUN_FLAG);
    prepare_memory();
    for (int i = 0; i < connection_count; i++) {
        connections[i].window = i % WINDOWS;
        if (mode == CHURN) continue;
        dial(&connections[i]);
        if (!request) greet(&connections[i]);
    }
    puts("@ ready");
    char line[64];
    long millis;
    while (fflush(stdout), fgets(line, sizeof line, stdin)) {
        if (sscanf(line, "run %ld", &millis) != 1) fail("unknown command", 0);
        run_round(millis * 1000000);
    }
}
