package dev.ringlet.fs;

import dev.ringlet.driver.Failures;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Claim;
import dev.ringlet.loop.op.Gate;
import dev.ringlet.loop.op.IoOperation;
import dev.ringlet.loop.op.Resource;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * The syncs of one open file. It belongs to the file's loop, and any thread may submit.
 *
 * <p>The kernel reports a failed write-back to one sync, and then treats the lost pages as clean. So syncs run one at a
 * time, and a failure stays. One sync serves all who were waiting when it began.
 */
final class Syncs {
    private final Resource resource;
    private final Gate changes;
    private final Gate running;

    // Syncs are numbered from 1 as they go to the driver.
    private long started;
    private long dataSyncedBy;
    private long metadataSyncedBy;
    private @Nullable IOException failure;
    private volatile @Nullable IOException unreported;

    /** A sync begins after the earlier operations of {@code changes}, and does not hold up later ones. */
    Syncs(Resource resource, Gate changes) {
        this.resource = resource;
        this.changes = changes;
        running = new Gate(resource, 1);
    }

    Operation<@Nullable Void> submit(RingFile file, boolean metadata, Completion<@Nullable Void> completion) {
        return new Sync(file, metadata, completion).submit();
    }

    /** Returns, once, a failure that only callers who had left were told of. */
    @Nullable
    IOException takeUnreported() {
        IOException taken = unreported;
        unreported = null;
        return taken;
    }

    private final class Sync extends IoOperation<@Nullable Void> {
        private final boolean metadata;
        // The first sync that begins after the earlier writes have ended, or 0 while they have not.
        private long needed;

        Sync(RingFile file, boolean metadata, Completion<@Nullable Void> completion) {
            super(Syncs.this.resource, file, completion);
            this.metadata = metadata;
        }

        @Override
        public String name() {
            return metadata ? "sync" : "syncData";
        }

        @Override
        protected boolean issue() throws IOException {
            if (needed == 0) {
                if (!enter(changes, true)) {
                    return false;
                }
                leaveGate();
                needed = started + 1;
            }
            if (!enter(running, true)) {
                return false;
            } else if ((metadata ? metadataSyncedBy : dataSyncedBy) >= needed) {
                return succeed(null);
            } else if (failure != null) {
                unreported = null;
                IOException again = Failures.general(
                        name(),
                        subject(),
                        "an earlier sync failed, so written data may be lost: " + failure.getMessage());
                again.initCause(failure);
                throw again;
            }
            ((FileHandle) resource.handle()).sync(this, metadata);
            started++;
            return true;
        }

        @Override
        protected void counted(int count) {
            dataSyncedBy = started;
            metadataSyncedBy = metadata ? started : metadataSyncedBy;
            succeed(null);
        }

        @Override
        protected void failed(IOException cause) {
            failure = cause;
            unreported = wasCancelled() || !Claim.succeeds(completion) ? cause : null;
            fail(cause);
        }
    }
}
