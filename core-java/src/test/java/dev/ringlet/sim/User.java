package dev.ringlet.sim;

import dev.ringlet.io.AsyncCloseable;
import java.nio.channels.ClosedChannelException;
import java.util.List;

/** The user of one socket or file. */
abstract class User {
    final World world;
    final Calls calls;

    private final AsyncCloseable owned;
    private final SimHandle handle;
    private boolean closeCalled;

    User(Calls calls, AsyncCloseable owned, SimHandle handle) {
        this.calls = calls;
        this.owned = owned;
        this.handle = handle;
        world = handle.world;
    }

    abstract boolean isOpen();

    /** Starts an operation of its choice, if it can. */
    abstract void act(List<User> everyone);

    /** Goes on taking what its peers still have. Returns false once it has had everything, or is closed. */
    abstract boolean catchUp();

    final boolean isExcused(Throwable failure) {
        return failure instanceof ClosedChannelException && !isOpen();
    }

    final void close() {
        closeCalled = true;
        calls.<Void>start("close " + this, owned::submitClose, _ -> false, (_, _) -> {
                    world.check(handle.closed && !isOpen(), this, "is open after its close");
                })
                .needsNoPeer();
    }

    /** Only a close, or the end of a loop, may close it. */
    final void checkOpenUnlessClosed() {
        boolean loopClosed =
                world.loops.stream().anyMatch(loop -> loop.lifecycle().isShutdown());
        world.check(isOpen() || closeCalled || loopClosed, this, "closed by itself");
    }

    @Override
    public final String toString() {
        return handle.toString();
    }
}
