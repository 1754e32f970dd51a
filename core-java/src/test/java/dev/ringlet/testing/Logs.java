package dev.ringlet.testing;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Handler;
import java.util.logging.LogRecord;
import java.util.logging.Logger;

/** Collects what Ringlet logs at info level and above, in place of printing it. */
public final class Logs extends Handler implements AutoCloseable {
    private final Logger logger = Logger.getLogger("dev.ringlet");
    private final List<LogRecord> records = new CopyOnWriteArrayList<>();

    public Logs() {
        logger.addHandler(this);
        logger.setUseParentHandlers(false);
    }

    public List<LogRecord> matching(String part) {
        return records.stream().filter(r -> r.getMessage().contains(part)).toList();
    }

    /** Waits for this many records, and takes them, so that they count as expected. */
    public List<LogRecord> take(String part, int count) {
        Await.that("the log has " + count + " of: " + part, () -> matching(part).size() >= count);
        List<LogRecord> taken = matching(part);
        records.removeAll(taken);
        return taken;
    }

    /** Fails if a loop reported an exception that no test took. */
    public void assertNothingUncaught() {
        for (LogRecord uncaught : matching("Uncaught")) {
            throw new AssertionError(uncaught.getMessage(), uncaught.getThrown());
        }
    }

    @Override
    public void publish(LogRecord entry) {
        records.add(entry);
    }

    @Override
    public void flush() {}

    @Override
    public void close() {
        logger.removeHandler(this);
        logger.setUseParentHandlers(true);
    }
}
