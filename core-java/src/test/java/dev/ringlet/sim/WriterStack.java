package dev.ringlet.sim;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferedRentWriter;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.MessageWriter;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentAdapters;
import dev.ringlet.io.RentWriter;
import java.io.InterruptedIOException;
import java.io.OutputStream;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;

/**
 * Writes through up to three buffered and message writers. It checks that the tap gets what they took, in the order of the
 * calls, and that a flush brings all of that through.
 */
final class WriterStack implements Layers {
    /** One write or flush. */
    private static final class Entry {
        // Null until the call has ended.
        byte[] taken;
        int flushedBytes = Integer.MAX_VALUE;
    }

    private static final int MAX_PENDING = 8;

    private final User user;
    private final World world;
    private final Tap tap;
    private final RentWriter top;
    private final Predicate<Throwable> excused;
    private final List<MessageWriter> queues = new ArrayList<>();
    private final Turn turn = new Turn();
    // The calls from the oldest one that has not ended. What the earlier ones took is in the transcript.
    private final Queue<Entry> entries = new ArrayDeque<>();
    private final Transcript accepted = new Transcript();
    private int sends;
    private int lastQueued;
    private boolean flushedLast;

    WriterStack(User user, Tap tap, Predicate<Throwable> excused) {
        this.user = user;
        this.tap = tap;
        this.excused = excused;
        world = user.world;
        RentWriter writer = tap;
        for (int left = world.between(0, 3); left > 0; left--) {
            if (world.chance(50)) {
                writer = new BufferedRentWriter(writer, world.between(1, 100));
            } else {
                queues.add(new MessageWriter(writer, world.between(1, 100)));
                writer = queues.getLast();
            }
        }
        top = writer;
    }

    @Override
    public void act() {
        if (top instanceof MessageWriter ? entries.size() >= MAX_PENDING : turn.isTaken()) {
            return;
        }
        if (world.blocks && world.chance(20)) {
            callBlocking();
        } else if (world.chance(25)) {
            flush();
        } else if (top instanceof MessageWriter queue && world.chance(60)) {
            send(queue);
        } else {
            write();
        }
    }

    private void write() {
        Offer offer = new Offer(world, world.freshBytes(60), world.chance(25));
        boolean whole = world.chance(50);
        if (offer.isVector()) {
            this.<List<IoBuffer>>write(
                    offer,
                    whole,
                    done -> whole ? top.submitWritevAll(offer.buffers, done) : top.submitWritev(offer.buffers, done));
        } else {
            this.<IoBuffer>write(
                    offer,
                    whole,
                    done -> whole ? top.submitWriteAll(offer.buffer(), done) : top.submitWrite(offer.buffer(), done));
        }
    }

    private <B> void write(
            Offer offer, boolean whole, Function<Completion<BufResult<B>>, Operation<BufResult<B>>> submit) {
        Entry entry = newEntry();
        String name = (offer.isVector() ? "writev" : "write") + (whole ? "All" : "");
        start(name, submit, (result, _) -> {
            offer.checkCount(result, whole, user);
            boolean isPart = offer.taken() > 0 && offer.taken() < offer.bytes.length;
            world.check(!isPart || !(top instanceof MessageWriter), user, "queued a part of a message");
            ended(entry, offer.takenBytes());
            offer.close();
        });
    }

    private void send(MessageWriter queue) {
        Entry entry = newEntry();
        byte[] message = world.freshBytes(60);
        int ticket = ++sends;
        boolean refuses = world.fault(5);
        boolean[] queued = {false};
        Runnable onQueued = () -> {
            world.check(ticket > lastQueued, user, "queued a message twice or out of turn");
            lastQueued = ticket;
            if (refuses) {
                throw new Calls.Thrown();
            }
            queued[0] = true;
        };
        Function<Completion<Void>, Operation<Void>> submit =
                done -> queue.submitSend(message, onQueued, (_, failure) -> {
                    world.check(queued[0] == (failure == null), user, "misstated whether a message was queued");
                    ended(entry, queued[0] ? message : new byte[0]);
                    done.complete(null, failure);
                });
        user.calls.start(
                "send " + user, submit, excused.or(cause -> refuses && cause instanceof Calls.Thrown), (_, _) -> {});
    }

    private void flush() {
        Entry entry = newEntry();
        this.<Void>start("flush", top::submitFlush, (_, succeeded) -> flushEnded(entry, succeeded));
    }

    private void flushEnded(Entry entry, boolean succeeded) {
        if (succeeded) {
            entry.flushedBytes = tap.flushedBytes;
        }
        ended(entry, new byte[0]);
    }

    private <T> void start(String name, Function<Completion<T>, Operation<T>> submit, BiConsumer<T, Boolean> then) {
        Turn.Hold hold = turn.take();
        user.calls
                .startTimed(name + " " + user, submit, excused, then.andThen((_, _) -> hold.release()))
                .afterCancel(() -> {
                    if (top instanceof BufferedRentWriter && hold.isCurrent()) {
                        hold.release();
                        if (world.chance(80)) {
                            act();
                        }
                    }
                });
    }

    private void callBlocking() {
        Entry entry = newEntry();
        Turn.Hold hold = turn.take();
        if (world.chance(40)) {
            boolean closes = world.chance(30);
            this.<Void>callBlocking(
                    "flush",
                    thread -> {
                        OutputStream stream = RentAdapters.outputStream(thread.writer(top));
                        if (closes) {
                            stream.close();
                        } else {
                            stream.flush();
                        }
                        return null;
                    },
                    failure -> flushEnded(entry, failure == null),
                    hold);
            return;
        }
        byte[] bytes = world.freshBytes(60);
        Tap taken = new Tap(null, top, null);
        this.<Void>callBlocking(
                "write",
                thread -> {
                    RentAdapters.outputStream(thread.writer(taken)).write(bytes);
                    return null;
                },
                failure -> {
                    if (failure == null || failure instanceof InterruptedIOException) {
                        int told = failure instanceof InterruptedIOException cut ? cut.bytesTransferred : bytes.length;
                        world.check(told == taken.out.size(), user, "misstated what a blocking write took");
                    }
                    ended(entry, Arrays.copyOf(bytes, taken.out.size()));
                },
                hold);
    }

    private <T> void callBlocking(String name, Lockstep.Body<T> body, Consumer<Throwable> then, Turn.Hold hold) {
        Function<Completion<T>, Operation<T>> submit = done -> Lockstep.start(body, (result, failure) -> {
            then.accept(failure);
            done.complete(result, failure);
        });
        user.calls.start("OutputStream." + name + " " + user, submit, excused, (_, _) -> hold.release());
    }

    private Entry newEntry() {
        Entry entry = new Entry();
        entries.add(entry);
        return entry;
    }

    private void ended(Entry entry, byte[] taken) {
        entry.taken = taken;
        while (!entries.isEmpty() && entries.element().taken != null) {
            Entry oldest = entries.remove();
            accepted.add(oldest.taken);
            world.check(oldest.flushedBytes >= accepted.size(), user, "had a flush that did not reach through");
        }
        world.check(accepted.agreesWith(tap.out), user, "passed on other bytes than it took");
    }

    @Override
    public boolean finishWriting() {
        // A message writer must drain without a flush.
        if (!entries.isEmpty() || queues.stream().anyMatch(queue -> queue.queuedBytes() > 0)) {
            return true;
        } else if (flushedLast) {
            return false;
        }
        flushedLast = true;
        flush();
        return true;
    }

    @Override
    public void checkAtEnd() {
        world.check(accepted.holdsAt(0, tap.out.from(0)), user, "passed on bytes that it never took");
    }
}
