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
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Resolves a host name and races its addresses, as in RFC 8305. Apart from the lookup it runs on the loop. */
final class AddressRace extends OutsideOperation<TcpStream> {
    private static final long ATTEMPT_DELAY_NANOS = 250_000_000;

    private final EventLoop loop;
    private final InetSocketAddress target;
    private final SocketOptions options;
    private final List<InetAddress> given;
    private final Deque<InetAddress> untried = new ArrayDeque<>();
    private final List<Operation<TcpStream>> attempts = new ArrayList<>();
    private Operation<List<InetAddress>> lookup = Operation.finished();
    private int running;
    private @Nullable LoopTimer nextAttempt;
    private @Nullable TcpStream winner;
    private @Nullable Throwable firstFailure;
    private boolean stopped;
    private boolean settled;

    /** It looks the host up only if no addresses are {@code given}. */
    AddressRace(
            EventLoop loop,
            String host,
            List<InetAddress> given,
            int port,
            SocketOptions options,
            Completion<TcpStream> completion) {
        super(new Resource(Loop.unwrap(loop), host + ":" + port), null, "connect", completion);
        this.loop = loop;
        this.given = given;
        target = InetSocketAddress.createUnresolved(NameLookup.checkHost(host), port);
        this.options = options.checkFor(SocketKind.TCP_STREAM);
    }

    /** The families in turn, from that of the first address on, each in the resolver's order. */
    static List<InetAddress> interleave(List<InetAddress> addresses) {
        Collection<Deque<InetAddress>> families = addresses.stream()
                .distinct()
                .collect(Collectors.groupingBy(
                        Inet6Address.class::isInstance,
                        LinkedHashMap::new,
                        Collectors.<InetAddress, Deque<InetAddress>>toCollection(ArrayDeque::new)))
                .values();
        List<InetAddress> ordered = new ArrayList<>();
        while (!families.isEmpty()) {
            families.forEach(family -> ordered.add(family.remove()));
            families.removeIf(Deque::isEmpty);
        }
        return ordered;
    }

    @Override
    protected void begin() {
        if (given.isEmpty()) {
            lookup = NameLookup.submit(
                    loop,
                    target.getHostString(),
                    options,
                    (found, failure) -> resource.execute(() -> race(found, failure)));
        } else {
            race(given, null);
        }
    }

    private void race(@Nullable List<InetAddress> found, @Nullable Throwable failure) {
        if (found != null) {
            untried.addAll(candidates(found));
        }
        firstFailure = failure;
        attemptNext();
    }

    private List<InetAddress> candidates(List<InetAddress> found) {
        InetSocketAddress local = options.localAddress;
        List<InetAddress> reachable = found.stream()
                .filter(address -> local == null || Addresses.canReach(local, address))
                .toList();
        // With none left, the attempts fail and say why.
        return interleave(reachable.isEmpty() ? found : reachable);
    }

    @Override
    protected void abort() {
        lookup.cancel();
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
