package dev.ringlet.driver.uring;

import dev.ringlet.sys.Memory;
import dev.ringlet.sys.generated.io_uring_sqe;

/** Encoded submission entries that wait on the heap, in order. */
final class EntryQueue {
    static final int WORDS = (int) (io_uring_sqe.sizeof() / Long.BYTES);

    private static final int FIRST_WORDS = 128 * WORDS;
    private static final int MAX_IDLE_WORDS = 16 * 1024 * WORDS;

    private long[] words = new long[FIRST_WORDS];
    private int start;
    private int end;

    int size() {
        return (end - start) / WORDS;
    }

    boolean isEmpty() {
        return start == end;
    }

    void add(long[] entry) {
        makeRoom(WORDS);
        // For so few words, a call to the copying stub costs more than the copy.
        for (int word = 0; word < WORDS; word++) {
            words[end + word] = entry[word];
        }
        end += WORDS;
    }

    /** Moves the first {@code count} entries to the end of another queue. */
    void moveTo(EntryQueue other, int count) {
        other.makeRoom(count * WORDS);
        System.arraycopy(words, start, other.words, other.end, count * WORDS);
        other.end += count * WORDS;
        drop(count);
    }

    /** Moves the first {@code count} entries to native memory. */
    void moveTo(long address, int count) {
        Memory.putLongs(address, words, start, count * WORDS);
        drop(count);
    }

    private void drop(int count) {
        start += count * WORDS;
        if (start == end) {
            start = 0;
            end = 0;
            if (words.length > MAX_IDLE_WORDS) {
                words = new long[FIRST_WORDS];
            }
        }
    }

    private void makeRoom(int wordCount) {
        if (end + wordCount > words.length) {
            int used = end - start;
            int wanted = 2 * (used + wordCount);
            long[] next = wanted > words.length ? new long[wanted] : words;
            System.arraycopy(words, start, next, 0, used);
            words = next;
            start = 0;
            end = used;
        }
    }
}
