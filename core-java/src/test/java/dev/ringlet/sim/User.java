package dev.ringlet.sim;

import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import java.nio.channels.ClosedChannelException;
import java.util.List;
import java.util.function.BooleanSupplier;

/** The user of one socket, file or end of a pipe. */
abstract class User {
    final World world;
    final Calls calls;
    boolean closeCalled;

    private final AsyncCloseable owned;
    private final String name;
    private final BooleanSupplier isReleased;

    User(Calls calls, AsyncCloseable owned, SimHandle handle) {
        this(calls, owned, handle.toString(), () -> handle.closed);
    }

    /** {@code isReleased} tells whether the descriptor is gone. */
    User(Calls calls, AsyncCloseable owned, String name, BooleanSupplier isReleased) {
        this.calls = calls;
        this.owned = owned;
        this.name = name;
        this.isReleased = isReleased;
        world = calls.world;
    }

    abstract boolean isOpen();

    /** Starts an operation of its choice, if it can. */
    abstract void act(List<User> everyone);

    /** Goes on taking what its peers still have. Returns false once it has had everything, or is closed. */
    abstract boolean catchUp();

    /** Hears the outcome of a close, even one whose caller has left. */
    void closeEnded(Throwable failure) {}

    /** Makes the checks that need every call to have ended. */
    void checkAtEnd() {}

    final boolean isExcused(Throwable failure) {
        return failure instanceof ClosedChannelException && !isOpen();
    }

    final void close() {
        closeCalled = true;
        calls.<Void>start("close " + this, this::submitClose, _ -> false, (_, _) -> {
                    world.check(isReleased.getAsBoolean() && !isOpen(), this, "is open after its close");
                })
                .needsNoPeer();
    }

    private Operation<Void> submitClose(Completion<Void> done) {
        return owned.submitClose((_, failure) -> {
            closeEnded(failure);
            done.complete(null, failure);
        });
    }

    /** Only a close, or the end of a loop, may close it. */
    final void checkOpenUnlessClosed() {
        boolean loopClosed =
                world.loops.stream().anyMatch(loop -> loop.lifecycle().isShutdown());
        world.check(isOpen() || closeCalled || loopClosed, this, "closed by itself");
    }

    @Override
    public final String toString() {
        return name;
    }
}
