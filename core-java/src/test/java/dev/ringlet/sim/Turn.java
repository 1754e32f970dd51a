package dev.ringlet.sim;

/** The right to call a reader or writer that allows one call at a time. */
final class Turn {
    /** The turn as one call took it. A later call may have taken it over. */
    final class Hold {
        boolean isCurrent() {
            return current == this;
        }

        void release() {
            current = isCurrent() ? null : current;
        }
    }

    private Hold current;

    boolean isTaken() {
        return current != null;
    }

    Hold take() {
        current = new Hold();
        return current;
    }
}
