package dev.ringlet.net;

import dev.ringlet.EventLoop;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopTimer;
import dev.ringlet.loop.op.OutsideOperation;
import dev.ringlet.loop.op.Resource;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Resolves a host name and races its addresses, as in RFC 8305. Apart from the lookup it runs on the loop. */
final class AddressRace extends OutsideOperation<TcpStream> {
    private static final long ATTEMPT_DELAY_NANOS = 250_000_000;

    interface Resolver {
        InetAddress[] resolve(String host) throws UnknownHostException;
    }

    private final EventLoop loop;
    private final InetSocketAddress target;
    private final SocketOptions options;
    private final Resolver resolver;
    private final Deque<InetAddress> untried = new ArrayDeque<>();
    private final List<Operation<TcpStream>> attempts = new ArrayList<>();
    private int running;
    private @Nullable LoopTimer nextAttempt;
    private @Nullable TcpStream winner;
    private @Nullable Throwable firstFailure;
    private boolean stopped;
    private boolean settled;

    AddressRace(
            EventLoop loop,
            String host,
            int port,
            SocketOptions options,
            Resolver resolver,
            Completion<TcpStream> completion) {
        super(new Resource(Loop.INSIDE.of(loop), host + ":" + port), null, "connect", completion);
        // The JDK would take an empty name for the loopback address.
        if (host.isBlank()) {
            throw new IllegalArgumentException("the host name is empty");
        }
        this.loop = loop;
        target = InetSocketAddress.createUnresolved(host.strip(), port);
        this.options = options.checkFor(SocketKind.TCP_STREAM);
        this.resolver = resolver;
    }

    /** IPv6 first, then the families in turn, each in the resolver's order. */
    static List<InetAddress> interleave(InetAddress[] addresses) {
        Deque<InetAddress> six = new ArrayDeque<>();
        Deque<InetAddress> four = new ArrayDeque<>();
        Stream.of(addresses).distinct().forEach(address -> (address instanceof Inet6Address ? six : four).add(address));
        List<InetAddress> ordered = new ArrayList<>();
        while (!six.isEmpty() || !four.isEmpty()) {
            Stream.of(six, four).filter(family -> !family.isEmpty()).forEach(family -> ordered.add(family.remove()));
        }
        return ordered;
    }

    // A lookup cannot be interrupted, so an abort does not wait for it.
    @Override
    protected void begin() {
        resource.loop().group().blockingPool().execute(() -> {
            try {
                List<InetAddress> addresses = interleave(resolver.resolve(target.getHostString()));
                resource.execute(() -> {
                    untried.addAll(addresses);
                    attemptNext();
                });
            } catch (UnknownHostException | RuntimeException e) {
                resource.execute(() -> {
                    firstFailure = e;
                    attemptNext();
                });
            }
        });
    }

    @Override
    protected void abort() {
        stop();
        settleIfOver();
    }

    private void attemptNext() {
        if (nextAttempt != null) {
            nextAttempt.cancelTimer();
        }
        if (stopped || untried.isEmpty()) {
            settleIfOver();
            return;
        }
        running++;
        nextAttempt = LoopTimer.after(resource.loop(), ATTEMPT_DELAY_NANOS, this::attemptNext, () -> {});
        InetSocketAddress address = new InetSocketAddress(untried.remove(), target.getPort());
        attempts.add(TcpStream.submitConnect(
                loop, address, options, (stream, failure) -> resource.execute(() -> attempted(stream, failure))));
    }

    private void attempted(@Nullable TcpStream stream, @Nullable Throwable failure) {
        running--;
        if (stream != null && stopped) {
            stream.close();
        } else if (stream != null) {
            winner = stream;
            stop();
        } else if (firstFailure == null) {
            firstFailure = failure;
        } else if (!stopped) {
            firstFailure.addSuppressed(failure);
        }
        attemptNext();
    }

    private void stop() {
        stopped = true;
        if (nextAttempt != null) {
            nextAttempt.cancelTimer();
        }
        List.copyOf(attempts).forEach(Operation::cancel);
    }

    private void settleIfOver() {
        if (running == 0 && !settled) {
            settled = true;
            settle(winner, winner != null ? null : stopped ? new CancellationException() : firstFailure);
        }
    }

    @Override
    public void giveBack(TcpStream stream) {
        stream.close();
    }
}
