package dev.ringlet.net;

import dev.ringlet.EventLoop;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.OutsideOperation;
import dev.ringlet.loop.op.Resource;
import java.net.InetAddress;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/** One caller's wait for the addresses of a host. */
final class NameLookup extends OutsideOperation<List<InetAddress>> {
    private final String host;
    private final Resolver resolver;
    private final Completion<List<InetAddress>> waiter = this::settle;
    private @Nullable SharedLookup lookup;

    private NameLookup(EventLoop loop, String host, Resolver resolver, Completion<List<InetAddress>> completion) {
        super(new Resource(Loop.unwrap(loop), host), null, "resolve", completion);
        this.host = host;
        this.resolver = resolver;
    }

    static Operation<List<InetAddress>> submit(
            EventLoop loop, String text, SocketOptions options, Completion<List<InetAddress>> completion) {
        String host = checkHost(text);
        if (Addresses.literal(host) instanceof InetAddress address) {
            Completion.deliver(completion, List.of(address), null);
            return Operation.finished();
        }
        Resolver resolver = Objects.requireNonNullElse(options.resolver, Resolver.system());
        return new NameLookup(loop, host, resolver, completion).submit();
    }

    static String checkHost(String text) {
        // The JDK would take an empty name for the loopback address.
        if (text.isBlank()) {
            throw new IllegalArgumentException("the host name is empty");
        }
        return text.strip();
    }

    @Override
    protected void begin() {
        lookup = SharedLookup.join(resource.loop().group().blockingPool().ownWork, resolver, host, waiter);
    }

    @Override
    protected void abort() {
        if (lookup != null && lookup.leave(waiter)) {
            settle(null, new CancellationException());
        }
    }
}
