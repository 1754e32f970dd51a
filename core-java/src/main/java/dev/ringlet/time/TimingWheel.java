package dev.ringlet.time;

import static dev.ringlet.time.TimerLists.NONE;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.LongSupplier;

/**
 * A hierarchical timing wheel with a 1 ms tick, for one thread. Adding and removing take constant time. A timer never
 * fires early, and timers of one tick fire in the order they were added.
 *
 * <p>Each level reads one base-64 digit of the tick. A timer sits at the highest digit in which its tick differs from
 * the wheel's, and moves down when the wheel reaches that digit's value. Eight levels span every non-negative long of
 * nanoseconds, so nothing wraps.
 *
 * @param <T> the timers
 */
public final class TimingWheel<T extends Timer> {
    /** The deadline of a wheel with no timers. */
    public static final long NEVER = Long.MAX_VALUE;

    private static final long TICK_NANOS = 1_000_000;
    private static final int DIGIT_BITS = 6;
    private static final int SLOTS = 1 << DIGIT_BITS;
    private static final int LEVELS = 8;
    private static final int DUE = LEVELS * SLOTS;

    private final LongSupplier clock;
    // One for each slot, then the timers that are due.
    private final TimerLists lists = new TimerLists(DUE + 1);
    private final FreshTimers fresh;
    private final long[] occupied = new long[LEVELS];
    private long tick;

    /** The clock gives nanoseconds, is never negative and never goes back. */
    public TimingWheel(LongSupplier clock) {
        this.clock = clock;
        fresh = new FreshTimers(clock, this::enter);
        tick = clock.getAsLong() / TICK_NANOS;
    }

    /** The time {@code delayNanos} after {@code fromNanos}, saturated. A negative delay counts as none. */
    public static long after(long fromNanos, long delayNanos) {
        long deadline = fromNanos + Math.max(delayNanos, 0);
        return deadline < 0 ? Long.MAX_VALUE : deadline;
    }

    /** Adds a timer that is in no wheel. */
    public void add(T timer, long deadlineNanos) {
        reserveNode();
        timer.deadlineNanos = deadlineNanos;
        enter(timer);
    }

    /**
     * Adds a timer whose delay counts from the next call that needs deadlines, or from when a batch of such timers is
     * full. They share one read of the clock, which costs more than all the rest, and are late by the time until then.
     */
    public void addUntimed(T timer, long delayNanos) {
        reserveNode();
        fresh.add(timer, delayNanos);
    }

    // For the fresh timers too, so that a lack of memory strikes whoever adds a timer, and never the loop.
    private void reserveNode() {
        lists.reserve(size() + 1);
    }

    private void enter(Timer timer) {
        place(lists.enter(timer), timer.deadlineNanos);
    }

    /** Does nothing if the timer is in no wheel. */
    public void remove(T timer) {
        if (FreshTimers.holds(timer)) {
            fresh.remove(timer);
        } else if (timer.node != NONE) {
            unlink(timer.node);
            lists.leave(timer);
        }
    }

    public int size() {
        return lists.size() + fresh.size();
    }

    /** The timers, in no order. Any thread. It may miss those that come or go meanwhile, and may hold one twice. */
    public List<Timer> timers() {
        List<Timer> all = new ArrayList<>();
        // In the order that timers move.
        fresh.copyTo(all);
        lists.copyTo(all);
        return all;
    }

    /** When {@link #expire} next has something to do, which is never after the first timer's tick. */
    public long nextDeadlineNanos() {
        fresh.handOver();
        if (size() == 0) {
            lists.trim();
            return NEVER;
        } else if (hasDue()) {
            return 0;
        }
        long next = startOf(firstSlot());
        return next > NEVER / TICK_NANOS ? NEVER : next * TICK_NANOS;
    }

    /**
     * Passes on and removes at most {@code limit} timers whose time has come, and returns their number. {@code fire} must
     * leave the wheel alone. If it throws, its timer stays.
     */
    public int expire(int limit, Consumer<? super T> fire) {
        if (size() == 0) {
            return 0;
        }
        fresh.handOver();
        long now = clock.getAsLong() / TICK_NANOS;
        int fired = 0;
        while (fired < limit) {
            if (hasDue()) {
                passOnFirst(DUE, fire);
                fired++;
            } else if (!advance(now)) {
                break;
            }
        }
        return fired;
    }

    /** Removes and returns every timer. */
    public List<T> clear() {
        fresh.handOver();
        List<T> all = new ArrayList<>(size());
        while (size() > 0) {
            passOnFirst(hasDue() ? DUE : firstSlot(), all::add);
        }
        return all;
    }

    private boolean hasDue() {
        return lists.first(DUE) != NONE;
    }

    /** Turns to the next occupied slot and spreads its timers. Returns false if that lies after {@code now}. */
    private boolean advance(long now) {
        int slot = firstSlot();
        if (slot == DUE || startOf(slot) > now) {
            tick = Math.max(tick, now);
            return false;
        }
        tick = startOf(slot);
        for (int node; (node = lists.first(slot)) != NONE; ) {
            unlink(node);
            place(node, lists.timerOf(node).deadlineNanos);
        }
        return true;
    }

    // Every timer of a lower level comes before any of a higher one. Returns DUE if no level has any.
    private int firstSlot() {
        for (int level = 0; level < LEVELS; level++) {
            if (occupied[level] != 0) {
                return level * SLOTS + Long.numberOfTrailingZeros(occupied[level]);
            }
        }
        return DUE;
    }

    private long startOf(int slot) {
        int shift = slot / SLOTS * DIGIT_BITS;
        return (tick >>> (shift + DIGIT_BITS) << (shift + DIGIT_BITS)) | ((long) (slot % SLOTS) << shift);
    }

    private void place(int node, long deadlineNanos) {
        long due = Math.ceilDiv(deadlineNanos, TICK_NANOS);
        int slot = DUE;
        if (due > tick) {
            int level = (Long.SIZE - 1 - Long.numberOfLeadingZeros(due ^ tick)) / DIGIT_BITS;
            int digit = (int) (due >>> (level * DIGIT_BITS)) & (SLOTS - 1);
            occupied[level] |= 1L << digit;
            slot = level * SLOTS + digit;
        }
        lists.append(slot, node);
    }

    @SuppressWarnings("unchecked")
    private void passOnFirst(int slot, Consumer<? super T> taker) {
        T timer = (T) lists.timerOf(lists.first(slot));
        timer.leaving();
        taker.accept(timer);
        remove(timer);
    }

    private void unlink(int node) {
        int emptied = lists.unlink(node);
        if (emptied != NONE && emptied < DUE) {
            occupied[emptied / SLOTS] &= ~(1L << (emptied % SLOTS));
        }
    }
}
