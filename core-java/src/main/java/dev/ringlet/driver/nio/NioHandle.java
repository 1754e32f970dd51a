package dev.ringlet.driver.nio;

import dev.ringlet.driver.Driver;
import dev.ringlet.driver.FileLocks;
import dev.ringlet.driver.Handle;
import dev.ringlet.driver.Request;
import java.io.IOException;
import java.nio.channels.SelectableChannel;
import java.nio.channels.SelectionKey;
import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/** A selectable channel, with the calls that wait for it. */
abstract class NioHandle implements Handle {
    private static final int INBOUND = SelectionKey.OP_READ | SelectionKey.OP_ACCEPT;
    private static final int OUTBOUND = SelectionKey.OP_WRITE | SelectionKey.OP_CONNECT;
    private static final int UNWANTED_SELECTIONS = 8;

    NioDriver driver;

    /** For the driver's {@link Mark}. */
    int lastMark;

    private final SelectableChannel channel;
    private final ArrayDeque<Call> inbound = new ArrayDeque<>(1);
    private final ArrayDeque<Call> outbound = new ArrayDeque<>(1);
    private @Nullable SelectionKey key;
    private int interest;
    private int unwantedSelections;

    NioHandle(NioDriver driver, SelectableChannel channel) throws IOException {
        this.driver = driver;
        this.channel = channel;
        try {
            channel.configureBlocking(false);
        } catch (IOException e) {
            channel.close();
            throw e;
        }
    }

    /**
     * Runs a call.
     *
     * @param readiness the selection operation that it needs
     * @param likelyReady whether to try before asking the selector
     */
    final void submit(Request request, int readiness, boolean likelyReady, Call.Attempt attempt) {
        Call call = new Call(request, attempt);
        ArrayDeque<Call> waiting = (readiness & INBOUND) != 0 ? inbound : outbound;
        boolean wasSelected = waiting == inbound && unwantedSelections > 0;
        if (wasSelected) {
            unwantedSelections = 0;
        }
        if ((likelyReady || wasSelected) && waiting.isEmpty() && attempt(call)) {
            return;
        }
        try {
            setInterest(interest | readiness);
            if (readiness == SelectionKey.OP_WRITE) {
                request.onBlocked();
            }
            call.waitIn(waiting);
        } catch (IOException e) {
            driver.finish(Call.finished(request, e));
        }
    }

    // Interest outlives its call, since the next one usually follows. It is dropped when it keeps firing for
    // nobody, and not the first time: on a busy loop the caller may just not have had its turn yet.
    final void ready(SelectionKey selected) {
        int ready = selected.readyOps();
        int unwanted = serve(inbound, ready & INBOUND);
        unwantedSelections = unwanted == 0 ? 0 : unwantedSelections + 1;
        if (unwantedSelections < UNWANTED_SELECTIONS) {
            unwanted = 0;
        }
        serve(outbound, ready & OUTBOUND);
        if (outbound.isEmpty()) {
            unwanted |= interest & OUTBOUND;
        }
        // A failed connect closes its channel.
        if (unwanted != 0 && selected.isValid()) {
            interest &= ~unwanted;
            selected.interestOps(interest);
        }
    }

    private int serve(ArrayDeque<Call> waiting, int ready) {
        if (ready == 0 || waiting.isEmpty()) {
            return ready;
        }
        while (!waiting.isEmpty() && attempt(waiting.element())) {
            waiting.remove();
        }
        return 0;
    }

    private boolean attempt(Call call) {
        driver.countSyscall();
        boolean done = call.attempt();
        if (done) {
            driver.finish(call);
        }
        return done;
    }

    private void setInterest(int operations) throws IOException {
        if (key == null) {
            if (channel.keyFor(driver.selector) != null) {
                // The key that was cancelled when the channel last left this loop is still in the way.
                driver.dropCancelledKeys();
            }
            key = channel.register(driver.selector, operations, this);
        } else if (operations != interest) {
            key.interestOps(operations);
        }
        interest = operations;
    }

    @Override
    public final void attach(Driver owner) {
        driver = (NioDriver) owner;
        lastMark = 0;
    }

    @Override
    public final void detach() {
        if (key != null) {
            key.cancel();
            key = null;
            interest = 0;
        }
    }

    @Override
    public final void close(Request request) {
        Call call = new Call(request, () -> {
            channel.close();
            return 0;
        });
        call.attempt();
        driver.finishAfterSelection(call);
    }

    @Override
    public final void discard() {
        FileLocks.closeQuietly(channel);
    }
}
