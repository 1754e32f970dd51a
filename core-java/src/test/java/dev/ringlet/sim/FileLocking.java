package dev.ringlet.sim;

import dev.ringlet.fs.RingFile;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import java.util.function.Function;

/** Locks and unlocks a file, and checks that it is locked just while a caller believes so. */
final class FileLocking {
    private final User user;
    private final World world;
    private final RingFile file;
    private final SimFile handle;
    private boolean believed;
    private int locking;
    private int unlocking;

    FileLocking(User user, RingFile file, SimFile handle) {
        this.user = user;
        this.file = file;
        this.handle = handle;
        world = user.world;
    }

    void act() {
        for (int left = world.between(1, 3); left > 0; left--) {
            checkHeldIfBelieved();
            switch (world.between(0, 2)) {
                case 0 -> this.<RingFile>lock("lock ", file::submitLock);
                case 1 -> this.<Boolean>lock("tryLock ", file::submitTryLock).needsNoPeer();
                default -> unlock();
            }
        }
    }

    private <T> Calls.Call lock(String name, Function<Completion<T>, Operation<T>> submit) {
        locking++;
        return user.calls.startTimed(name + user, submit, user::isExcused, (result, kept) -> {
            locking--;
            believed |= kept && !result.equals(false);
            checkHeldIfBelieved();
        });
    }

    private void unlock() {
        unlocking++;
        Function<Completion<Void>, Operation<Void>> submit = done -> file.submitUnlock((_, failure) -> {
            unlocking--;
            believed &= failure != null;
            world.check(failure != null || !handle.locked, user, "is locked after an unlock");
            done.complete(null, failure);
        });
        user.calls
                .startTimed("unlock " + user, submit, user::isExcused, (_, _) -> {})
                .needsNoPeer();
    }

    private void checkHeldIfBelieved() {
        world.check(!believed || handle.locked || unlocking > 0, user, "has lost the lock that a caller was given");
    }

    /** Whether a lock call is pending, or the release of a lock that was given back is still to come. */
    boolean isHeldForNobody() {
        checkHeldIfBelieved();
        return locking > 0 || (handle.locked && !believed && !handle.unlockFailed && user.isOpen());
    }
}
