package dev.ringlet.io;

import java.lang.ref.WeakReference;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.logging.LogRecord;
import java.util.logging.Logger;

/** What {@link ProcessTest} runs. A scenario that goes wrong throws. */
public final class Scenarios {
    private static final int MIB = 1 << 20;
    private static final Logger LOGGER = Logger.getLogger("dev.ringlet");

    private Scenarios() {}

    public static void main(String[] arguments) throws Exception {
        Scenarios.class.getDeclaredMethod(arguments[0]).invoke(null);
    }

    static void burst() throws Exception {
        long floor = residentBytes();
        byte[] content = new byte[64 * 1024];
        for (int round = 0; round < 2; round++) {
            List<IoBuffer> buffers = new ArrayList<>();
            while (BufferPool.bytesInUse() < 256 * MIB) {
                buffers.add(IoBuffer.copyOf(content));
            }
            check(residentBytes() > floor + 200 * MIB, "the burst was resident");
            Collections.shuffle(buffers, new Random(round));
            buffers.forEach(IoBuffer::close);
            await(
                    "the memory went back",
                    () -> BufferPool.reservedBytes() <= 8 * MIB && residentBytes() < floor + 80 * MIB);
        }
    }

    /** Without native access, whose use the JDK would print a warning about. */
    static void survivorsAndViews() {
        BufferPool.setLimitBytes(16 * MIB);
        List<IoBuffer> buffers = new ArrayList<>();
        while (BufferPool.headroomBytes() > 0) {
            buffers.add(IoBuffer.allocate(16 * 1024));
        }
        Collections.shuffle(buffers, new Random(1));
        buffers.subList(buffers.size() / 10, buffers.size()).forEach(IoBuffer::close);
        IoBuffer.allocate(64 * 1024).close();
        try (IoBuffer buffer = IoBuffer.allocate(1024)) {
            buffer.writeInPlace(bytes -> bytes.putInt(1).putInt(2));
            ByteBuffer escaped = buffer.readInPlace(bytes -> bytes.putInt(4, bytes.getInt() + 2));
            check(buffer.readInt() == 3, "the view wrote to the buffer");
            try {
                check(false, "an escaped view read " + escaped.get(0));
            } catch (IllegalStateException expected) {
                buffers.forEach(IoBuffer::close);
            }
        }
    }

    static void frameLargerThanTheHeap() throws Exception {
        try (MemoryPipe pipe = new MemoryPipe(64 * 1024)) {
            IoFuture<byte[]> frame = new BufferedRentReader(pipe.server()).readFrameAsync(LengthPrefix.INT, 100 * MIB);
            try (IoBuffer piece = IoBuffer.allocate(32 * 1024)) {
                pipe.client().writeAllAsync(piece.writeInt(80 * MIB)).join();
                for (int sent = 0; sent < 80 * MIB && !frame.isDone(); sent += piece.capacity()) {
                    awaitDone(pipe.client().writeAllAsync(piece.writeBytes(new byte[piece.capacity()])));
                }
            }
            awaitDone(frame);
            check(frame.exceptionNow() instanceof OutOfMemoryError, "the call failed for want of heap");
            check(BufferPool.buffersInUse() == 0, "its buffer is back");
        }
    }

    static void memoryInPieces() throws Exception {
        BufferPool.setLimitBytes(MIB);
        List<IoBuffer> buffers = new ArrayList<>();
        while (BufferPool.headroomBytes() > 0) {
            buffers.add(IoBuffer.allocate(1024));
        }
        IoFuture<IoBuffer> large = BufferPool.allocateAsync(64 * 1024);
        for (int i = 0; i < buffers.size(); i += 4) {
            buffers.get(i).close();
        }
        IoFuture<IoBuffer> small = BufferPool.allocateAsync(2048);
        buffers.get(1).close();
        await("the small request passed the one that finds no piece", small::isDone);
        check(!large.isDone(), "the large one waits");
        buffers.forEach(IoBuffer::close);
        awaitDone(large);
    }

    static void smallMachine() {
        long limit = BufferPool.limitBytes();
        check(
                limit >= 32 * MIB && limit + Runtime.getRuntime().maxMemory() <= 192 * MIB,
                "a limit of " + limit + " fits");
    }

    static void droppedBuffers() throws Exception {
        List<LogRecord> warnings = new CopyOnWriteArrayList<>();
        LOGGER.setFilter(entry -> !warnings.add(entry));
        BufferPool.setLimitBytes(MIB);
        IoBuffer[] dropped = {IoBuffer.allocate(MIB - 7)};
        IoFuture<IoBuffer> waiting = BufferPool.allocateAsync(1);
        check(!waiting.isDone() && !dropped[0].isClosed(), "the pool is full");
        dropped[0] = null;
        await("the dropped buffer served a waiter and was reported", () -> {
            System.gc();
            return waiting.isDone() && !warnings.isEmpty();
        });
        LogRecord warning = warnings.getFirst();
        check(warning.getMessage().contains(MIB - 7 + " bytes"), "the warning has the size");
        check(
                Boolean.getBoolean("ringlet.traceBuffers")
                        ? Arrays.toString(warning.getThrown().getStackTrace()).contains("droppedBuffers")
                        : warning.getMessage().contains("-Dringlet.traceBuffers=true"),
                "the warning leads to the allocation");
    }

    static void busyCommonPool() throws Exception {
        CountDownLatch busy = new CountDownLatch(2);
        for (int i = 0; i < 2; i++) {
            ForkJoinPool.commonPool().execute(() -> {
                busy.countDown();
                new Semaphore(0).acquireUninterruptibly();
            });
        }
        busy.await();
        useTimersAndTheBudget();
    }

    static void classLoaders() throws Exception {
        List<WeakReference<ClassLoader>> loaders = new ArrayList<>();
        for (int i = 0; i < 3; i++) {
            loaders.add(useInALoaderOfItsOwn());
        }
        await("the loaders were collected", () -> {
            System.gc();
            return loaders.stream().allMatch(loader -> loader.refersTo(null));
        });
    }

    private static WeakReference<ClassLoader> useInALoaderOfItsOwn() throws Exception {
        URL[] classes = {
            IoBuffer.class.getProtectionDomain().getCodeSource().getLocation(),
            Scenarios.class.getProtectionDomain().getCodeSource().getLocation()
        };
        URLClassLoader loader = new URLClassLoader(classes, ClassLoader.getPlatformClassLoader());
        loader.loadClass(Scenarios.class.getName())
                .getMethod("useTimersAndTheBudget")
                .invoke(null);
        return new WeakReference<>(loader);
    }

    public static void useTimersAndTheBudget() throws Exception {
        IoBuffer.allocate(8 * MIB).close();
        try (MemoryPipe pipe = new MemoryPipe(1024);
                IoBuffer buffer = IoBuffer.allocate(1024)) {
            RentStream stream = pipe.client();
            checkTimesOut(stream.readAsync(buffer).withDeadline(Duration.ofMillis(1)));
            IoFuture<?> read = stream.readAsync(buffer);
            checkTimesOut(read.orTimeout(1, TimeUnit.MILLISECONDS));
            awaitDone(read.settled());
            read = stream.readAsync(buffer).withDeadline(Duration.ofDays(1));
            awaitDone(read.thenApply(_ -> 1).completeOnTimeout(2, 1, TimeUnit.MILLISECONDS));
            read.cancel(false);
            awaitDone(read.settled());
            for (int i = 0; i < 200; i++) {
                awaitDone(stream.writeAsync(buffer.writeByte(i)));
            }
            buffer.writeInPlace(bytes -> bytes.put((byte) 1));
        }
    }

    private static void checkTimesOut(CompletableFuture<?> future) throws Exception {
        awaitDone(future);
        check(future.exceptionNow() instanceof TimeoutException, "it timed out");
    }

    // Not join, which would help the common pool with its tasks.
    private static void awaitDone(CompletableFuture<?> future) throws Exception {
        await("the future ended", future::isDone);
    }

    private static long residentBytes() throws Exception {
        String status = Files.readString(Path.of("/proc/self/status"));
        return Long.parseLong(status.replaceAll("(?s).*VmRSS:\\s*(\\d+).*", "$1")) * 1024;
    }

    private static void await(String what, Callable<Boolean> condition) throws Exception {
        for (int tries = 0; !condition.call(); tries++) {
            check(tries < 3000, what);
            Thread.sleep(20);
        }
    }

    private static void check(boolean holds, String what) {
        if (!holds) {
            throw new AssertionError("not so: " + what);
        }
    }
}
