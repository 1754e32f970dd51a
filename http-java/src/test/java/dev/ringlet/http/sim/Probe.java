package dev.ringlet.http.sim;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.net.TcpStream;
import dev.ringlet.sim.Network;
import java.util.List;

/** A bare socket that sends nothing, a part of a head or a whole request, and then waits for the server's timeout. */
final class Probe extends Actor {
    static final String PATH = "/probe";

    private static final String REQUEST = "GET " + PATH + " HTTP/1.1\r\nHost: a\r\n\r\n";

    private final String text;
    private final long timeout;
    private final StringBuilder answer = new StringBuilder();
    private TcpStream socket;
    private long startedAt;
    private boolean isSentInTime;

    Probe(Run run) {
        super(run, null);
        text = run.setting.isSecure() ? "" : world.anyOf(List.of("", REQUEST.substring(0, 20), REQUEST));
        timeout = text.equals(REQUEST) ? run.setting.idleTimeout : run.setting.headerTimeout;
        loop = world.anyOf(run.loops);
    }

    void start() {
        startedAt = run.machine.now();
        TcpStream.submitConnect(loop, Network.ADDRESS, SocketOptions.none(), operation("connect", (opened, _) -> {
            socket = opened;
            if (opened != null) {
                thenAfter(world.upTo(10_000_000), this::send);
            }
        }));
    }

    private void send() {
        if (world.chance(30)) {
            run.machine.holdALoop(2 * run.setting.headerTimeout);
        }
        IoBuffer buffer = world.memory.copyOf(text.getBytes(US_ASCII));
        socket.submitWriteAll(buffer, operation("write", (_, _) -> {
            buffer.close();
            isSentInTime = run.machine.now() + run.network.maxDelayNanos < startedAt + run.setting.headerTimeout;
            beginWait();
            read(world.memory.allocate(256));
        }));
    }

    private void read(IoBuffer buffer) {
        socket.submitRead(buffer, operation("read", (_, _) -> {
            if (buffer.readableBytes() > 0) {
                answer.append(new String(buffer.readBytes(), US_ASCII));
                read(buffer.clear());
            } else {
                buffer.close();
                closed();
            }
        }));
    }

    private void closed() {
        endWait();
        socket.submitClose(operation("close", (_, _) -> {}));
        if (isSentInTime && run.trouble.sparesSockets() && run.refusals() == 0) {
            world.check(run.machine.now() >= startedAt + timeout, this, "was closed early");
            // However long the server's loop was held, what came in time is served.
            String status = text.isEmpty() ? "" : text.equals(REQUEST) ? "HTTP/1.1 204" : "HTTP/1.1 408";
            world.check(answer.toString().startsWith(status), this, "got: " + answer);
        }
    }

    void checkMayWaitUntil(long time) {
        if (waitingSince != NOT_WAITING && run.trouble.sparesSockets()) {
            long quietSince = Math.max(waitingSince, run.network.lastActivityNanos);
            run.checkOnTime(this, "the server's timeout", quietSince, timeout, time);
        }
    }

    @Override
    public String toString() {
        return "the probe that sent " + text.length() + " bytes";
    }
}
