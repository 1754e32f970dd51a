package dev.ringlet.sim;

import dev.ringlet.io.MemoryPipe;
import dev.ringlet.loop.Loop;
import dev.ringlet.net.TcpStream;
import dev.ringlet.os.RingPipe;
import java.net.SocketException;
import java.nio.channels.ClosedChannelException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import java.util.function.Supplier;

/** Uses a connection or the end of a pipe through buffered readers and writers, message writers and adapters. */
final class LayeredUser extends User {
    private final Tap tap;
    private final BooleanSupplier isUsable;
    private final List<Layers> layers = new ArrayList<>();
    // What the other side has sent in all. It is complete once every call has ended.
    private Supplier<byte[]> sent = () -> new byte[0];
    private Runnable endOutput = () -> {};
    private Runnable checkOutput = () -> {};
    private Moving moving;

    private LayeredUser(Calls calls, Tap tap, String name, BooleanSupplier isReleased, BooleanSupplier isUsable) {
        super(calls, tap, name, isReleased);
        this.tap = tap;
        this.isUsable = isUsable;
    }

    static User of(Calls calls, TcpStream stream, SimStream handle) {
        LayeredUser user =
                new LayeredUser(calls, new Tap(stream), handle.toString(), () -> handle.closed, stream::isOpen);
        user.addBothDirections(user::isExcused);
        user.sent = () -> Content.of(handle.number, 0, handle.length);
        user.checkOutput = () -> calls.world.check(
                Arrays.equals(handle.takeWritten(), user.tap.out.from(0)), user, "sent other bytes than it reported");
        user.moving = new Moving(user, stream);
        return user;
    }

    static List<User> of(Calls calls, RingPipe pipe, Loop loop, String name) {
        BooleanSupplier loopRuns = () -> !loop.live().lifecycle().isShutdown();
        LayeredUser source = new LayeredUser(
                calls, new Tap(pipe.source(), null, pipe.source()), "the source of " + name, () -> true, loopRuns);
        LayeredUser sink = new LayeredUser(
                calls, new Tap(null, pipe.sink(), pipe.sink()), "the sink of " + name, () -> true, loopRuns);
        source.layers.add(new ReaderStack(source, source.tap));
        source.sent = () -> sink.tap.out.from(0);
        sink.layers.add(new WriterStack(sink, sink.tap, sink::isExcused));
        sink.endOutput = sink::close;
        return List.of(source, sink);
    }

    static List<User> of(Calls calls, MemoryPipe pipe, String name) {
        LayeredUser client =
                new LayeredUser(calls, new Tap(pipe.client()), "the client of " + name, () -> true, () -> true);
        LayeredUser server =
                new LayeredUser(calls, new Tap(pipe.server()), "the server of " + name, () -> true, () -> true);
        client.talkTo(server);
        server.talkTo(client);
        return List.of(client, server);
    }

    private void talkTo(LayeredUser peer) {
        boolean[] shut = {false};
        addBothDirections(failure -> isExcused(failure)
                || (shut[0] && failure instanceof ClosedChannelException)
                || (peer.closeCalled && failure instanceof SocketException));
        sent = () -> peer.tap.out.from(0);
        endOutput = () -> {
            shut[0] = true;
            Calls.ignoringThrown(tap::shutdownOutput);
        };
    }

    private void addBothDirections(Predicate<Throwable> writeIsExcused) {
        if (world.chance(25)) {
            layers.add(new ChannelCalls(this, tap, writeIsExcused));
        } else {
            layers.add(new ReaderStack(this, tap));
            layers.add(new WriterStack(this, tap, writeIsExcused));
        }
    }

    @Override
    boolean isOpen() {
        return !closeCalled && isUsable.getAsBoolean();
    }

    @Override
    void act(List<User> everyone) {
        if (moving != null && world.chance(8)) {
            moving.moveAnywhere();
        } else {
            world.anyOf(layers).act();
        }
    }

    @Override
    boolean catchUp() {
        if (!isOpen()) {
            return false;
        }
        boolean writes = layers.stream().anyMatch(Layers::finishWriting);
        if (!writes) {
            Runnable end = endOutput;
            endOutput = () -> {};
            end.run();
        }
        return layers.stream().anyMatch(Layers::readOn) || writes;
    }

    @Override
    void checkAtEnd() {
        layers.forEach(Layers::checkAtEnd);
        byte[] all = sent.get();
        world.check(Transcript.holdsAt(all, 0, tap.in.from(0)), this, "read other bytes than were sent");
        world.check(!tap.sawEnd || tap.in.size() == all.length, this, "met the end before all that was sent");
        checkOutput.run();
    }
}
