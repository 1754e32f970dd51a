package dev.ringlet.http.server;

import java.util.concurrent.atomic.LongAdder;

/** The totals behind a server's snapshot. Every loop adds to them. */
public final class ServerCounters {
    public final LongAdder accepted = new LongAdder();
    public final LongAdder closed = new LongAdder();
    public final LongAdder refused = new LongAdder();
    public final LongAdder requests = new LongAdder();
    public final LongAdder ended = new LongAdder();
    public final LongAdder badRequests = new LongAdder();
    public final LongAdder timeouts = new LongAdder();
}
