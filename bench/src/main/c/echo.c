/* The limit: a one-thread echo server that enters the kernel once per batch. It ends with its standard input. */
#include "ring.h"
#include <poll.h>

enum { ACCEPTED = 1, INPUT_CLOSED, CLOSED, BUFFER_BYTES = 16 * 1024 };

struct connection {
    int fd, filled, sent;
    char bytes[BUFFER_BYTES];
};

static void accept_all(int listener) {
    struct io_uring_sqe *sqe = next_sqe();
    io_uring_prep_multishot_accept(sqe, listener, NULL, NULL, 0);
    io_uring_sqe_set_data64(sqe, ACCEPTED);
}

static void submit_next(struct connection *c) {
    struct io_uring_sqe *sqe = next_sqe();
    if (c->sent < c->filled) {
        io_uring_prep_send(sqe, c->fd, c->bytes + c->sent, c->filled - c->sent, MSG_NOSIGNAL);
    } else {
        c->filled = c->sent = 0;
        io_uring_prep_recv(sqe, c->fd, c->bytes, BUFFER_BYTES, 0);
    }
    io_uring_sqe_set_data(sqe, c);
}

static void on_accept(int fd) {
    if (fd < 0) fail("accept", -fd);
    struct connection *c = allocated(malloc(sizeof *c));
    c->fd = fd;
    c->filled = c->sent = 0;
    submit_next(c);
}

static void on_transfer(struct connection *c, int result) {
    if (result <= 0) {
        struct io_uring_sqe *sqe = next_sqe();
        io_uring_prep_close(sqe, c->fd);
        io_uring_sqe_set_data64(sqe, CLOSED);
        sqe->flags |= IOSQE_CQE_SKIP_SUCCESS;
        free(c);
        return;
    }
    if (c->filled) c->sent += result;
    else c->filled = result;
    submit_next(c);
}

int main(void) {
    raise_descriptor_limit();
    open_ring(0);
    int listener = tcp_socket(); /* Accepted sockets inherit TCP_NODELAY. */
    struct sockaddr_in address = loopback(0);
    socklen_t length = sizeof address;
    checked("bind", bind(listener, (struct sockaddr *)&address, length));
    checked("listen", listen(listener, 4096));
    checked("getsockname", getsockname(listener, (struct sockaddr *)&address, &length));
    accept_all(listener);
    struct io_uring_sqe *sqe = next_sqe();
    io_uring_prep_poll_add(sqe, STDIN_FILENO, POLLHUP);
    io_uring_sqe_set_data64(sqe, INPUT_CLOSED);
    printf("@ %d\n", ntohs(address.sin_port));
    fflush(stdout);

    for (;;) {
        check_enter(io_uring_submit_and_wait(&ring, 1));
        struct io_uring_cqe *cqe;
        unsigned head, seen = 0;
        io_uring_for_each_cqe(&ring, head, cqe) {
            seen++;
            switch (cqe->user_data) {
            case INPUT_CLOSED:
                return 0;
            case CLOSED:
                fail("close", -cqe->res);
            case ACCEPTED:
                on_accept(cqe->res);
                if (!(cqe->flags & IORING_CQE_F_MORE)) accept_all(listener);
                break;
            default:
                on_transfer(io_uring_cqe_get_data(cqe), cqe->res);
            }
        }
        io_uring_cq_advance(&ring, seen);
    }
}
