package dev.ringlet.threads;

import org.jspecify.annotations.Nullable;

/**
 * A linked list whose elements hold the links, so that it never allocates, and removes any element in constant time. Not
 * thread-safe.
 *
 * @param <N> the elements, each of which belongs to one list only
 */
final class IntrusiveList<N extends IntrusiveList.Node<N>> {
    private @Nullable N first;
    private @Nullable N last;
    private int size;

    abstract static class Node<N extends Node<N>> {
        @Nullable
        N previous;

        @Nullable
        N next;

        boolean isListed;
    }

    @Nullable
    N first() {
        return first;
    }

    @Nullable
    N last() {
        return last;
    }

    int size() {
        return size;
    }

    /** Appends the node, unless it is in the list. */
    void add(N node) {
        if (node.isListed) {
            return;
        }
        node.isListed = true;
        node.previous = last;
        if (last == null) {
            first = node;
        } else {
            last.next = node;
        }
        last = node;
        size++;
    }

    /** Returns whether the node was in the list. */
    boolean remove(N node) {
        if (!node.isListed) {
            return false;
        }
        if (node.previous == null) {
            first = node.next;
        } else {
            node.previous.next = node.next;
        }
        if (node.next == null) {
            last = node.previous;
        } else {
            node.next.previous = node.previous;
        }
        node.isListed = false;
        node.previous = null;
        node.next = null;
        size--;
        return true;
    }
}
