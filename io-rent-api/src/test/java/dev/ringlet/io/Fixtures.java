package dev.ringlet.io;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;

/** Small things that many tests need. */
final class Fixtures {
    private Fixtures() {}

    /** Consumes the buffer as text. */
    static String text(IoBuffer buffer) {
        return new String(buffer.readBytes(), UTF_8);
    }

    static void send(RentWriter writer, String text) {
        try (IoBuffer buffer = IoBuffer.copyOf(text)) {
            writer.writeAllAsync(buffer).join();
        }
    }

    static String receive(RentReader reader, int byteCount) {
        try (IoBuffer buffer = IoBuffer.allocate(byteCount)) {
            return text(reader.readExactAsync(buffer).join().buffer());
        }
    }

    static byte[] randomBytes(long seed, int byteCount) {
        byte[] bytes = new byte[byteCount];
        new Random(seed).nextBytes(bytes);
        return bytes;
    }

    static <E extends Throwable> E failureOf(Class<E> type, Future<?> future) {
        return assertInstanceOf(
                type, assertThrows(ExecutionException.class, future::get).getCause());
    }

    static void assertMentions(String part, Throwable failure) {
        assertTrue(failure.getMessage().contains(part), failure::toString);
    }

    static void cancelAndSettle(IoFuture<?> future) {
        future.cancel(false);
        future.settled().join();
    }

    static <T> Future<T> inBackground(Callable<T> work) {
        FutureTask<T> task = new FutureTask<>(work);
        Thread.ofPlatform().daemon().start(task);
        return task;
    }
}
