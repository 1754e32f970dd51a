package dev.ringlet.sim;

import dev.ringlet.driver.ByteHandle;
import dev.ringlet.fs.RingFile;
import dev.ringlet.fs.SequentialWriter;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Claim;
import java.io.IOException;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;

/** Changes, syncs, reads and locks a file, with any number of calls pending. */
final class FileUser extends User {
    private static final int MAX_POSITION = 300;

    private final RingFile file;
    private final SimFile handle;
    private final FileHistory history;
    private final FileLocking locking;
    private final SequentialWriter writer;
    private boolean writerIsBusy;
    private boolean syncFailureWasTold;
    private boolean closeHasEnded;

    FileUser(Calls calls, RingFile file, SimFile handle) {
        super(calls, file, handle);
        this.file = file;
        this.handle = handle;
        history = new FileHistory(this, handle.pages);
        locking = new FileLocking(this, file, handle);
        writer = file.writer(0);
    }

    @Override
    boolean isOpen() {
        return file.isOpen();
    }

    @Override
    void act(List<User> everyone) {
        int roll = world.between(0, 99);
        if (roll < 30) {
            writeRun();
        } else if (roll < 38) {
            writeSequentially();
        } else if (roll < 46) {
            resize();
        } else if (roll < 66) {
            sync();
        } else if (roll < 84) {
            locking.act();
        } else if (roll < 88 || handle.appends) {
            size();
        } else {
            read();
        }
    }

    /** Each write carries on where the last one ends, so that they can be gathered. */
    private void writeRun() {
        long position = world.between(0, MAX_POSITION);
        for (int left = world.between(1, 4); left > 0; left--) {
            long at = position;
            byte[] bytes = world.freshBytes(40);
            position += bytes.length;
            Offer offer = new Offer(world, bytes, world.chance(20));
            if (offer.isVector()) {
                this.<List<IoBuffer>>write(
                        "writev", at, offer, false, done -> file.submitWritev(offer.buffers, at, done), () -> {});
            } else if (world.chance(50)) {
                this.<IoBuffer>write(
                        "write", at, offer, false, done -> file.submitWrite(offer.buffer(), at, done), () -> {});
            } else {
                this.<IoBuffer>write(
                        "writeAll", at, offer, true, done -> file.submitWriteAll(offer.buffer(), at, done), () -> {});
            }
        }
    }

    private void writeSequentially() {
        if (writerIsBusy) {
            return;
        }
        writerIsBusy = true;
        long at = writer.position();
        Offer offer = new Offer(world, world.freshBytes(40), world.chance(30));
        Runnable after = () -> {
            world.check(handle.appends || writer.position() == at + offer.taken(), this, "has lost its position");
            writerIsBusy = false;
        };
        if (offer.isVector()) {
            this.<List<IoBuffer>>write(
                    "writev", at, offer, false, done -> writer.submitWritev(offer.buffers, done), after);
        } else if (world.chance(50)) {
            this.<IoBuffer>write("write", at, offer, false, done -> writer.submitWrite(offer.buffer(), done), after);
        } else {
            this.<IoBuffer>write(
                    "writeAll", at, offer, true, done -> writer.submitWriteAll(offer.buffer(), done), after);
        }
    }

    private <B> void write(
            String name,
            long position,
            Offer offer,
            boolean whole,
            Function<Completion<BufResult<B>>, Operation<BufResult<B>>> submit,
            Runnable after) {
        FileHistory.Change change =
                handle.appends ? history.begin(0, 0) : history.begin(position, position + offer.bytes.length);
        String call = name + " of " + offer.bytes.length + " at " + position + " in " + this;
        calls.startTimed(call, submit, this::isExcused, (result, _) -> {
                    offer.checkCount(result, whole, this);
                    change.wrote(handle.appends ? ByteHandle.NO_POSITION : position, offer.takenBytes());
                    after.run();
                    offer.close();
                })
                .needsNoPeer();
    }

    private void resize() {
        int size = world.between(1, MAX_POSITION + 100);
        boolean shortens = world.chance(60);
        FileHistory.Change change = shortens ? history.begin(size, Long.MAX_VALUE) : history.begin(0, 0);
        Function<Completion<Void>, Operation<Void>> submit = done -> {
            Completion<Void> noting = (_, failure) -> {
                if (failure != null) {
                    change.didNothing();
                } else if (shortens) {
                    change.truncated(size);
                } else {
                    change.extended(size);
                }
                done.complete(null, failure);
            };
            return shortens
                    ? file.submitTruncate(size, noting)
                    : file.submitAllocate(size / 2, size - size / 2, noting);
        };
        String name = (shortens ? "truncate " : "allocate ") + this + " to " + size;
        calls.startTimed(name, submit, this::isExcused, (_, _) -> {}).needsNoPeer();
    }

    private void sync() {
        int earlier = history.size();
        boolean metadata = world.chance(50);
        Function<Completion<Void>, Operation<Void>> submit = done -> {
            Completion<Void> checking = (_, failure) -> {
                if (failure == null) {
                    history.checkDurable(earlier);
                }
                syncFailureWasTold |= failure instanceof Injected ? Claim.succeeds(done) : isRepeated(failure);
                done.complete(null, failure);
            };
            return metadata ? file.submitSync(checking) : file.submitSyncData(checking);
        };
        calls.startTimed("sync " + this, submit, failure -> isExcused(failure) || isRepeated(failure), (_, _) -> {})
                .needsNoPeer();
    }

    /** Whether it is the failure of an earlier sync, which every later one reports. */
    private boolean isRepeated(Throwable failure) {
        return failure instanceof IOException && failure.getCause() instanceof Injected && handle.syncFailed;
    }

    private void size() {
        Supplier<byte[]> settled = history.watch();
        calls.<Long>startTimed("size " + this, file::submitSize, this::isExcused, (size, succeeded) -> {
                    if (succeeded && settled.get() instanceof byte[] contents) {
                        world.check(size == contents.length, this, "has the wrong size");
                    }
                })
                .needsNoPeer();
    }

    private void read() {
        Supplier<byte[]> settled = history.watch();
        int at = world.between(0, MAX_POSITION + 100);
        IoBuffer buffer = world.memory.allocate(world.between(1, 60));
        calls.<BufResult<IoBuffer>>startTimed(
                        "read " + this, done -> file.submitRead(buffer, at, done), this::isExcused, (result, kept) -> {
                            byte[] bytes = buffer.readBytes();
                            buffer.close();
                            if (kept && settled.get() instanceof byte[] contents) {
                                boolean right = result.isEof()
                                        ? at >= contents.length
                                        : bytes.length > 0 && Transcript.holdsAt(contents, at, bytes);
                                world.check(right, this, "read the wrong bytes at " + at);
                            }
                        })
                .needsNoPeer();
    }

    @Override
    boolean catchUp() {
        return locking.isHeldForNobody();
    }

    @Override
    void closeEnded(Throwable failure) {
        world.check(
                closeHasEnded || failure != null || syncFailureWasTold || !handle.syncFailed,
                this,
                "closed well, though nobody had heard that a sync failed");
        closeHasEnded = true;
    }

    @Override
    void checkAtEnd() {
        history.checkContentsIfSettled();
    }
}
