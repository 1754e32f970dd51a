package dev.ringlet.sim;

import dev.ringlet.driver.ByteHandle;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;

/** The changes that were asked of a file in the order of their calls, and the contents that should follow from them. */
final class FileHistory {
    private sealed interface Effect {}

    @SuppressWarnings("ArrayRecordComponent") // It is never compared.
    private record Written(long position, byte[] bytes) implements Effect {}

    private record Truncated(int size) implements Effect {}

    private record Extended(int size) implements Effect {}

    /** A sync that succeeded: how many changes were called before it and before its end, and what was on disk then. */
    @SuppressWarnings("ArrayRecordComponent") // It is never compared.
    private record Sync(int earlier, int begun, byte[] durable) {}

    /** One call. It has no effect until it says so. */
    final class Change {
        // The bytes that it may touch.
        private final long from;
        private final long to;
        private Effect effect;
        private boolean isOver;

        private Change(long from, long to) {
            this.from = from;
            this.to = to;
        }

        void wrote(long position, byte[] bytes) {
            end(bytes.length == 0 ? null : new Written(position, bytes));
        }

        void truncated(int size) {
            end(new Truncated(size));
        }

        void extended(int size) {
            end(new Extended(size));
        }

        void didNothing() {
            end(null);
        }

        private void end(Effect outcome) {
            effect = outcome;
            isOver = true;
            pending--;
            syncs.removeIf(FileHistory.this::checkIfKnown);
            checkContentsIfSettled();
        }
    }

    private final User user;
    private final PageCache pages;
    private final byte[] initial;
    private final List<Change> changes = new ArrayList<>();
    // A loop may put off the completion of a write that has landed, so these wait to hear what the earlier changes did.
    private final List<Sync> syncs = new ArrayList<>();
    private int pending;

    FileHistory(User user, PageCache pages) {
        this.user = user;
        this.pages = pages;
        initial = pages.cached.clone();
    }

    /** Notes a call that can alter no existing byte outside the range. */
    Change begin(long from, long to) {
        changes.add(new Change(from, to));
        pending++;
        return changes.getLast();
    }

    int size() {
        return changes.size();
    }

    /** Returns a way to get the contents later, which gives null if any change was pending in between. */
    Supplier<byte[]> watch() {
        int count = pending == 0 ? size() : -1;
        return () -> count == size() ? contentsAfter(count) : null;
    }

    void checkContentsIfSettled() {
        user.world.check(
                pending > 0 || Arrays.equals(pages.cached, contentsAfter(size())),
                user,
                "does not hold what its changes make in the order of their calls");
    }

    /** Checks that the first changes are on disk, wherever no later one may have replaced them. */
    void checkDurable(int count) {
        syncs.add(new Sync(count, size(), pages.durable.clone()));
        syncs.removeIf(this::checkIfKnown);
    }

    private boolean checkIfKnown(Sync sync) {
        if (!changes.subList(0, sync.earlier).stream().allMatch(change -> change.isOver)) {
            return false;
        }
        byte[] expected = contentsAfter(sync.earlier);
        List<Change> later = changes.subList(sync.earlier, sync.begun);
        boolean holds = !later.isEmpty() || sync.durable.length == expected.length;
        for (int at = 0; at < expected.length && holds; at++) {
            holds = (at < sync.durable.length && sync.durable[at] == expected[at]) || touches(later, at);
        }
        user.world.check(holds, user, "was synced, but an earlier change is not on disk");
        return true;
    }

    private static boolean touches(List<Change> some, int position) {
        return some.stream().anyMatch(change -> change.from <= position && position < change.to);
    }

    private byte[] contentsAfter(int count) {
        byte[] contents = initial;
        for (Change change : changes.subList(0, count)) {
            contents = switch (change.effect) {
                case null -> contents;
                case Truncated(int size) -> Arrays.copyOf(contents, Math.min(size, contents.length));
                case Extended(int size) -> Arrays.copyOf(contents, Math.max(size, contents.length));
                case Written(long position, byte[] bytes) -> {
                    int at = position == ByteHandle.NO_POSITION ? contents.length : (int) position;
                    byte[] written = Arrays.copyOf(contents, Math.max(at + bytes.length, contents.length));
                    System.arraycopy(bytes, 0, written, at, bytes.length);
                    yield written;
                }
            };
        }
        return contents;
    }
}
