package dev.ringlet.time;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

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
    private static final int UNTIMED = DUE + 1;

    private final LongSupplier clock;
    // The head of each slot's circular list, then of the timers that are due, then of those with a delay.
    private final @Nullable Timer[] heads = new Timer[UNTIMED + 1];
    private final long[] occupied = new long[LEVELS];
    private long tick;
    private int size;

    /** The clock gives nanoseconds, is never negative and never goes back. */
    public TimingWheel(LongSupplier clock) {
        this.clock = clock;
        tick = clock.getAsLong() / TICK_NANOS;
    }

    /** The time {@code delayNanos} after {@code fromNanos}, saturated. A negative delay counts as none. */
    public static long after(long fromNanos, long delayNanos) {
        long deadline = fromNanos + Math.max(delayNanos, 0);
        return deadline < 0 ? Long.MAX_VALUE : deadline;
    }

    /** Adds a timer that is in no wheel. */
    public void add(T timer, long deadlineNanos) {
        timer.deadlineNanos = deadlineNanos;
        place(timer);
        size++;
    }

    /**
     * Adds a timer whose delay counts from the next call that needs deadlines. That saves reading the clock, which costs
     * more than all the rest, and makes the timer late by the time until that call.
     */
    public void addUntimed(T timer, long delayNanos) {
        timer.deadlineNanos = delayNanos;
        link(timer, UNTIMED);
        size++;
    }

    private void startUntimed() {
        if (heads[UNTIMED] != null) {
            long now = clock.getAsLong();
            while (heads[UNTIMED] instanceof Timer timer) {
                unlink(timer);
                timer.deadlineNanos = after(now, timer.deadlineNanos);
                place(timer);
            }
        }
    }

    /** Does nothing if the timer is in no wheel. */
    public void remove(T timer) {
        if (timer.slot != Timer.UNLINKED) {
            unlink(timer);
            size--;
        }
    }

    public int size() {
        return size;
    }

    /** When {@link #expire} next has something to do, which is never after the first timer's tick. */
    public long nextDeadlineNanos() {
        startUntimed();
        if (size == 0) {
            return NEVER;
        } else if (heads[DUE] != null) {
            return 0;
        }
        long next = startOf(firstSlot());
        return next > NEVER / TICK_NANOS ? NEVER : next * TICK_NANOS;
    }

    /** Removes at most {@code limit} timers whose time has come, passes them on, and returns their number. */
    public int expire(int limit, Consumer<? super T> fire) {
        if (size == 0) {
            return 0;
        }
        startUntimed();
        long now = clock.getAsLong() / TICK_NANOS;
        int fired = 0;
        while (fired < limit) {
            if (heads[DUE] != null) {
                fire.accept(removeFirst(DUE));
                fired++;
            } else if (!advance(now)) {
                break;
            }
        }
        return fired;
    }

    /** Removes and returns every timer. */
    public List<T> clear() {
        startUntimed();
        List<T> all = new ArrayList<>(size);
        while (size > 0) {
            all.add(removeFirst(heads[DUE] != null ? DUE : firstSlot()));
        }
        return all;
    }

    /** Turns to the next occupied slot and spreads its timers. Returns false if that lies after {@code now}. */
    private boolean advance(long now) {
        int slot = firstSlot();
        if (slot == DUE || startOf(slot) > now) {
            tick = Math.max(tick, now);
            return false;
        }
        tick = startOf(slot);
        while (heads[slot] instanceof Timer timer) {
            unlink(timer);
            place(timer);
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

    private void place(Timer timer) {
        long due = Math.ceilDiv(timer.deadlineNanos, TICK_NANOS);
        int slot = DUE;
        if (due > tick) {
            int level = (Long.SIZE - 1 - Long.numberOfLeadingZeros(due ^ tick)) / DIGIT_BITS;
            int digit = (int) (due >>> (level * DIGIT_BITS)) & (SLOTS - 1);
            occupied[level] |= 1L << digit;
            slot = level * SLOTS + digit;
        }
        link(timer, slot);
    }

    private void link(Timer timer, int slot) {
        timer.slot = slot;
        Timer head = heads[slot];
        if (head == null) {
            heads[slot] = timer;
        } else {
            timer.previous = head.previous;
            timer.next = head;
            head.previous.next = timer;
            head.previous = timer;
        }
    }

    @SuppressWarnings("unchecked")
    private T removeFirst(int slot) {
        T timer = (T) Objects.requireNonNull(heads[slot]);
        remove(timer);
        return timer;
    }

    private void unlink(Timer timer) {
        int slot = timer.slot;
        timer.slot = Timer.UNLINKED;
        if (timer.next == timer) {
            heads[slot] = null;
            if (slot < DUE) {
                occupied[slot / SLOTS] &= ~(1L << (slot % SLOTS));
            }
            return;
        }
        if (heads[slot] == timer) {
            heads[slot] = timer.next;
        }
        timer.previous.next = timer.next;
        timer.next.previous = timer.previous;
        timer.previous = timer;
        timer.next = timer;
    }
}
