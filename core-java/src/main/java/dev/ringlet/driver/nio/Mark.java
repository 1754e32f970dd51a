package dev.ringlet.driver.nio;

/**
 * Follows the selections and deliveries until all I/O that was ready at one moment has been delivered.
 *
 * <p>One selection reports a limited number of channels, and the next goes on with the others. So all have had their turn
 * once a selection is not full, or reports a channel for the second time.
 */
final class Mark {
    // The JDK takes 256 events from kqueue and 1,024 from epoll, of which one may be its own wake-up.
    private static final int FULL_SELECTION = 255;

    private int number;
    private boolean isSelecting;
    private boolean hasRepeated;
    private int selected;
    private int callsAhead;

    void place() {
        number++;
        isSelecting = true;
        hasRepeated = false;
        selected = 0;
    }

    void selected(NioHandle handle) {
        if (isSelecting) {
            selected++;
            hasRepeated |= handle.lastMark == number;
            handle.lastMark = number;
        }
    }

    void selectionEnded(int undeliveredCalls) {
        if (isSelecting) {
            isSelecting = selected >= FULL_SELECTION && !hasRepeated;
            selected = 0;
            callsAhead = undeliveredCalls;
        }
    }

    void delivering() {
        if (callsAhead > 0) {
            callsAhead--;
        }
    }

    boolean hasPassed() {
        return !isSelecting && callsAhead == 0;
    }
}
