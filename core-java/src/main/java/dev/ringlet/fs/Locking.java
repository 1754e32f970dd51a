package dev.ringlet.fs;

import dev.ringlet.driver.FileHandle;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.op.Gate;
import dev.ringlet.loop.op.IoOperation;
import dev.ringlet.loop.op.Resource;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** Takes and releases the lock of one open file. It belongs to the file's loop, and any thread may submit. */
final class Locking {
    private final Resource resource;
    private final Gate gate;

    // The calls that were told of the lock since it was taken. It goes if all of them give it back.
    private int holders;
    // How often it has been released. A call that was told of it before the latest release has nothing to give back.
    private long releases;

    Locking(Resource resource) {
        this.resource = resource;
        gate = new Gate(resource, 1);
    }

    /** Completes with {@code taken}. If another has the lock, it completes with {@code refused}, or waits if that is null. */
    <T> Operation<T> submitLock(RingFile file, T taken, @Nullable T refused, Completion<T> completion) {
        return new IoOperation<T>(resource, file, completion) {
            private long releasesBefore;

            @Override
            public String name() {
                return refused == null ? "lock" : "tryLock";
            }

            @Override
            protected boolean issue() {
                if (!enter(gate, true)) {
                    return false;
                }
                ((FileHandle) resource.handle()).tryLock(this);
                return true;
            }

            @Override
            protected void counted(int count) {
                if (count > 0) {
                    holders++;
                    releasesBefore = releases;
                    succeed(taken);
                } else if (refused != null) {
                    succeed(refused);
                } else {
                    // A call that waits in the kernel would hold a thread, and could not be cancelled.
                    leaveGate();
                    backOff();
                }
            }

            @Override
            public void giveBack(T result) {
                if (result.equals(taken)) {
                    submitRelease(file, OptionalLong.of(releasesBefore), (_, _) -> {});
                }
            }
        }.submit();
    }

    Operation<@Nullable Void> submitUnlock(RingFile file, Completion<@Nullable Void> completion) {
        return submitRelease(file, OptionalLong.empty(), completion);
    }

    /** Releases the lock for all, or only for one call that took it after that many releases. */
    private Operation<@Nullable Void> submitRelease(
            RingFile file, OptionalLong takenAfter, Completion<@Nullable Void> completion) {
        return new IoOperation<@Nullable Void>(resource, file, completion) {
            @Override
            public String name() {
                return "unlock";
            }

            @Override
            protected boolean issue() {
                if (!enter(gate, true)) {
                    return false;
                } else if (takenAfter.isPresent() && takenAfter.getAsLong() != releases) {
                    return succeed(null);
                } else if (takenAfter.isPresent() && holders > 1) {
                    holders--;
                    return succeed(null);
                }
                ((FileHandle) resource.handle()).unlock(this);
                return true;
            }

            @Override
            protected void counted(int count) {
                holders = 0;
                releases++;
                succeed(null);
            }
        }.submit();
    }
}
