package dev.ringlet.sim;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferedRentReader;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentAdapters;
import dev.ringlet.io.RentReader;
import java.io.EOFException;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;

/** Reads through up to two buffered readers, and checks that the results make up what came through the tap. */
final class ReaderStack implements Layers {
    private final User user;
    private final World world;
    private final Tap tap;
    private final RentReader top;
    private final Turn turn = new Turn();
    private int offset;
    private boolean sawEnd;

    ReaderStack(User user, Tap tap) {
        this.user = user;
        this.tap = tap;
        world = user.world;
        RentReader reader = tap;
        for (int left = world.anyOf(List.of(0, 1, 1, 1, 2)); left > 0; left--) {
            reader = new BufferedRentReader(reader, world.between(1, 100));
        }
        top = reader;
    }

    @Override
    public void act() {
        if (turn.isTaken()) {
            return;
        }
        if (world.blocks && world.chance(20)) {
            readBlocking();
        } else if (top instanceof BufferedRentReader buffered && world.chance(75)) {
            parse(Parse.any(world, buffered));
        } else {
            read();
        }
    }

    private <T> void parse(Parse<T> parse) {
        Supplier<Parse.Outcome> expected = () -> parse.expected().apply(tap.in.from(offset), tap.sawEnd);
        Predicate<Throwable> excused = failure -> user.isExcused(failure)
                || failure.getClass().equals(expected.get().value());
        start(parse.name(), parse.submit(), excused, (value, kept) -> {
            if (kept) {
                Parse.Outcome outcome = expected.get();
                world.check(Objects.deepEquals(value, outcome.value()), user, "parsed wrongly at byte " + offset);
                offset += outcome.consumed();
            }
        });
    }

    private void read() {
        IoBuffer buffer = world.memory.allocate(world.between(1, 100));
        boolean exact = world.weather == World.Weather.ROUGH && world.chance(30);
        Predicate<Throwable> excused = failure -> user.isExcused(failure)
                || (exact && failure instanceof EOFException && isAtEnd(offset + buffer.readableBytes()));
        this.<BufResult<IoBuffer>>start(
                exact ? "readExact" : "read",
                done -> exact ? top.submitReadExact(buffer, buffer.capacity(), done) : top.submitRead(buffer, done),
                excused,
                (result, kept) -> {
                    byte[] bytes = buffer.readBytes();
                    arrived(bytes, kept ? Writing.countOf(result) : null);
                    world.check(!kept || !exact || bytes.length == buffer.capacity(), user, "read too little");
                    buffer.close();
                });
    }

    private <T> void start(
            String name,
            Function<Completion<T>, Operation<T>> submit,
            Predicate<Throwable> excused,
            BiConsumer<T, Boolean> then) {
        Turn.Hold hold = turn.take();
        user.calls
                .startTimed(name + " " + user, submit, excused, then.andThen((_, _) -> hold.release()))
                .afterCancel(() -> {
                    if (top instanceof BufferedRentReader && hold.isCurrent()) {
                        hold.release();
                        if (world.chance(80)) {
                            act();
                        }
                    }
                });
    }

    private void readBlocking() {
        Turn.Hold hold = turn.take();
        byte[] bytes = new byte[world.between(1, 100)];
        Function<Completion<Integer>, Operation<Integer>> submit = done -> Lockstep.<Integer>start(
                thread -> RentAdapters.inputStream(thread.reader(top)).read(bytes), (count, failure) -> {
                    if (count != null) {
                        arrived(Arrays.copyOf(bytes, Math.max(count, 0)), count);
                    }
                    done.complete(count, failure);
                });
        user.calls.start("InputStream.read " + user, submit, user::isExcused, (_, _) -> hold.release());
    }

    /** The count is null if the caller was not told one. */
    private void arrived(byte[] bytes, Integer count) {
        world.check(tap.in.holdsAt(offset, bytes), user, "has a gap or repeat at byte " + offset);
        offset += bytes.length;
        if (count != null) {
            world.check(count == (bytes.length == 0 ? -1 : bytes.length), user, "reported another count than arrived");
            world.check(count > 0 || isAtEnd(offset), user, "ended early, at byte " + offset);
            sawEnd |= count < 0;
        }
    }

    private boolean isAtEnd(int position) {
        return tap.sawEnd && position == tap.in.size();
    }

    @Override
    public boolean readOn() {
        if (!sawEnd && !turn.isTaken()) {
            read();
        }
        return !sawEnd;
    }

    @Override
    public void checkAtEnd() {
        world.check(!sawEnd || isAtEnd(offset), user, "got bytes after the end of the stream");
    }
}
