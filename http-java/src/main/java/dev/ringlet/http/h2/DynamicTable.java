package dev.ringlet.http.h2;

import java.util.ArrayList;
import java.util.List;

/** The fields that one direction of a connection has sent lately. Index 0 is the newest. */
final class DynamicTable {
    /** The size that both sides start with. We never ask for more, nor use more, so there are at most 128 fields. */
    static final int DEFAULT_BYTES = 4096;

    private final List<Field> oldestFirst = new ArrayList<>();
    private int usedBytes;
    private int maxBytes = DEFAULT_BYTES;

    int count() {
        return oldestFirst.size();
    }

    int maxBytes() {
        return maxBytes;
    }

    Field get(int index) {
        return oldestFirst.get(count() - 1 - index);
    }

    /** RFC 7541, 4.4: a field that is larger than the table empties it. */
    void add(Field field) {
        oldestFirst.add(field);
        usedBytes += field.size();
        resize(maxBytes);
    }

    void resize(int bytes) {
        maxBytes = bytes;
        while (usedBytes > bytes) {
            usedBytes -= oldestFirst.removeFirst().size();
        }
    }
}
