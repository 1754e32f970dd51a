package dev.ringlet.io.op;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentReader;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.internal.Lending;
import dev.ringlet.io.internal.Settings;
import java.io.EOFException;
import java.io.IOException;
import java.net.ProtocolException;
import java.net.SocketException;
import java.nio.ByteBuffer;
import java.nio.channels.ReadPendingException;
import java.util.Arrays;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The bytes that a {@code BufferedRentReader} has read ahead, and its calls. Any thread may use it, one call at a time. */
public final class ReadAhead {
    private static final Lending<IoBuffer> BUFFERS = Lending.of(IoBuffer.class);
    private static final int LARGE_READ_BYTES = 64 * 1024;
    private static final byte[] LINE_FEED = {'\n'};

    private final RentReader source;
    private final @Nullable RentStream stream;
    private final int bufferBytes;
    private final ExclusiveCall.Slot slot = new ExclusiveCall.Slot();
    // Its own lock guards it, because giveBack and size may come from any thread.
    private final ByteQueue ahead = new ByteQueue();
    // A socket reports a reset once, perhaps to a cancelled call, and then a clean end. Belongs to the pending call.
    private @Nullable SocketException reset;
    // Set if the heap had no room for bytes that were read. The stream would go on with a gap, so all later calls fail.
    private volatile @Nullable OutOfMemoryError gap;

    /** Consumes a frame's prefix and returns the length that it states, or -1 if the bytes end first. */
    @FunctionalInterface
    public interface PrefixReader {
        long read(ByteBuffer bytes) throws IOException;
    }

    public ReadAhead(RentReader source, @Nullable RentStream stream, int bufferBytes) {
        this.source = source;
        this.stream = stream;
        this.bufferBytes = bufferBytes;
    }

    public int size() {
        synchronized (ahead) {
            return ahead.size();
        }
    }

    public Operation<BufResult<IoBuffer>> read(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return new Read(buffer, completion).start(ReadPendingException::new);
    }

    public Operation<Boolean> request(int byteCount, Completion<Boolean> completion) {
        return new Request(byteCount, completion).start(ReadPendingException::new);
    }

    public Operation<byte[]> peek(int byteCount, Completion<byte[]> completion) {
        return new Exact<>("peek", byteCount, false, bytes -> bytes, completion).start(ReadPendingException::new);
    }

    public <T> Operation<T> exactly(String name, int byteCount, Function<byte[], T> decode, Completion<T> completion) {
        return new Exact<>(name, byteCount, true, decode, completion).start(ReadPendingException::new);
    }

    public Operation<byte @Nullable []> frame(
            PrefixReader prefix, int maxBytes, Completion<byte @Nullable []> completion) {
        return new Frame(prefix, maxBytes, completion).start(ReadPendingException::new);
    }

    public Operation<@Nullable String> line(int maxBytes, Completion<@Nullable String> completion) {
        return new Scan<String>(LINE_FEED, true, maxBytes, (raw, n) -> new String(raw, 0, n, UTF_8), completion)
                .start(ReadPendingException::new);
    }

    public Operation<byte @Nullable []> until(
            byte[] delimiter, int maxBytes, Completion<byte @Nullable []> completion) {
        return new Scan<byte[]>(delimiter, false, maxBytes, Arrays::copyOf, completion)
                .start(ReadPendingException::new);
    }

    private abstract class Call<T extends @Nullable Object> extends ExclusiveCall<T> {
        private @Nullable IoBuffer arriving;
        private boolean filledLastBuffer;

        Call(String name, Completion<T> completion) {
            super(name, slot, completion);
        }

        /**
         * Reads from the source. It asks for more than usual if {@code missingBytes} are known to be needed, but only
         * while they pour in, so that a peer cannot hold memory by announcing them.
         */
        final void fill(int missingBytes) {
            int capacity = filledLastBuffer ? Math.min(missingBytes, LARGE_READ_BYTES) : 0;
            filledLastBuffer = false;
            synchronized (ahead) {
                // A large array is what the heap may refuse, and nothing is lost if it does so now.
                if (ahead.size() >= bufferBytes) {
                    ahead.makeRoom(Math.max(bufferBytes, capacity));
                }
            }
            if (allocateOrWait(stream, Math.max(bufferBytes, capacity), bufferBytes) instanceof IoBuffer buffer) {
                arriving = buffer;
                step(next -> source.submitRead(buffer, next));
            }
        }

        /** Adds what the last step has read to the buffered bytes. */
        final void collect() throws IOException {
            settle();
            if (gap != null) {
                throw new IOException(this + ": bytes were lost, since the heap was full", gap);
            }
        }

        @Override
        final int countOf(BufResult<?> result) throws IOException {
            if (result.error() instanceof SocketException failure) {
                reset = failure;
            }
            int count = result.count();
            if (count < 0 && reset != null) {
                throw reset;
            }
            reset = count > 0 ? null : reset;
            return count;
        }

        @Override
        final void settle() {
            if (arriving != null) {
                filledLastBuffer = arriving.writableBytes() == 0;
                synchronized (ahead) {
                    try {
                        ahead.append(arriving, arriving.readableBytes());
                    } catch (OutOfMemoryError heapIsFull) {
                        gap = heapIsFull;
                    }
                }
                arriving.close();
                arriving = null;
            }
        }
    }

    private final class Read extends Call<BufResult<IoBuffer>> {
        private final IoBuffer buffer;
        private final IoBuffer view;

        Read(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
            super("read", completion);
            this.buffer = buffer;
            view = BUFFERS.viewForRead(buffer);
        }

        @Override
        void advance(int moved) throws IOException {
            collect();
            synchronized (ahead) {
                ahead.moveTo(view);
            }
            int count = view.readableBytes();
            if (count > 0 || moved < 0) {
                succeed(BufResult.of(buffer, count > 0 ? count : -1));
            } else if (view.capacity() >= bufferBytes) {
                step(next -> source.submitRead(view, next));
            } else {
                fill(1);
            }
        }

        @Override
        BufResult<IoBuffer> resultOf(IOException failure) {
            return BufResult.failed(buffer, failure);
        }

        @Override
        void endLoan() {
            view.close();
        }
    }

    /** A call that waits until the buffered bytes hold its result. */
    private abstract class Parse<T extends @Nullable Object> extends Call<T> {
        private byte @Nullable [] taken;
        int neededBytes;

        Parse(String name, Completion<T> completion) {
            super(name, completion);
        }

        /** Returns null if more bytes are needed, or at the end of the stream as the result. Runs under the lock. */
        abstract @Nullable T find(boolean atEnd) throws IOException;

        @Override
        final void advance(int moved) throws IOException {
            collect();
            T found;
            int missingBytes;
            synchronized (ahead) {
                found = find(moved < 0);
                missingBytes = neededBytes - ahead.size();
            }
            if (found != null || moved < 0) {
                succeed(found);
            } else {
                fill(missingBytes);
            }
        }

        /** Tells whether the needed bytes are there, and throws if they never will be. */
        final boolean hasNeededBytes(boolean atEnd) throws EOFException {
            if (atEnd && ahead.size() < neededBytes) {
                throw new EOFException(
                        this + ": the stream ended after " + ahead.size() + " of " + neededBytes + " bytes");
            }
            return ahead.size() >= neededBytes;
        }

        /** Makes a result of the next bytes, and only then consumes them. It remembers them for {@link #giveBack}. */
        final <R> R take(int byteCount, Function<byte[], R> decode) {
            byte[] bytes = ahead.peek(byteCount);
            R result = decode.apply(bytes);
            ahead.skip(byteCount);
            taken = bytes;
            return result;
        }

        @Override
        final boolean canGiveBack() {
            return true;
        }

        @Override
        public final void giveBack(T result) {
            synchronized (ahead) {
                if (taken != null) {
                    try {
                        ahead.prepend(taken);
                    } catch (OutOfMemoryError heapIsFull) {
                        gap = heapIsFull;
                    }
                    taken = null;
                }
            }
        }
    }

    private final class Request extends Parse<Boolean> {
        Request(int byteCount, Completion<Boolean> completion) {
            super("request", completion);
            neededBytes = Settings.checkRange("byteCount", byteCount, 0, ByteQueue.MAX_BYTES);
        }

        @Override
        @Nullable
        Boolean find(boolean atEnd) {
            boolean enough = ahead.size() >= neededBytes;
            return (enough || atEnd) ? enough : null;
        }
    }

    private final class Exact<T> extends Parse<T> {
        private final boolean consuming;
        private final Function<byte[], T> decode;

        Exact(String name, int byteCount, boolean consuming, Function<byte[], T> decode, Completion<T> completion) {
            super(name, completion);
            this.consuming = consuming;
            this.decode = decode;
            neededBytes = Settings.checkRange("byteCount", byteCount, 0, ByteQueue.MAX_BYTES);
        }

        @Override
        @Nullable
        T find(boolean atEnd) throws EOFException {
            if (!hasNeededBytes(atEnd)) {
                return null;
            }
            return consuming ? take(neededBytes, decode) : decode.apply(ahead.peek(neededBytes));
        }
    }

    private final class Frame extends Parse<byte @Nullable []> {
        private final PrefixReader prefix;
        private final int maxBytes;

        Frame(PrefixReader prefix, int maxBytes, Completion<byte @Nullable []> completion) {
            super("readFrame", completion);
            this.prefix = prefix;
            this.maxBytes = Settings.checkRange("maxBytes", maxBytes, 0, ByteQueue.MAX_BYTES);
        }

        @Override
        byte @Nullable [] find(boolean atEnd) throws IOException {
            ByteBuffer bytes = ahead.view();
            long length = prefix.read(bytes);
            if (length < 0) {
                if (atEnd && ahead.size() > 0) {
                    throw new EOFException("readFrame: the stream ended inside a length prefix");
                }
                return null;
            }
            if (length > maxBytes) {
                throw new ProtocolException("readFrame: the frame of " + length + " bytes is longer than the limit of "
                        + maxBytes + " bytes");
            }
            int start = bytes.position();
            neededBytes = start + (int) length;
            return hasNeededBytes(atEnd) ? take(neededBytes, raw -> Arrays.copyOfRange(raw, start, raw.length)) : null;
        }
    }

    private final class Scan<T> extends Parse<@Nullable T> {
        private final byte[] delimiter;
        private final boolean line;
        private final int maxBytes;
        private final BiFunction<byte[], Integer, T> decode;
        private int searched;

        Scan(
                byte[] delimiter,
                boolean line,
                int maxBytes,
                BiFunction<byte[], Integer, T> decode,
                Completion<@Nullable T> completion) {
            super(line ? "readLine" : "readUntil", completion);
            this.delimiter = delimiter;
            this.line = line;
            this.maxBytes = Settings.checkRange("maxBytes", maxBytes, 0, ByteQueue.MAX_BYTES);
            this.decode = decode;
        }

        @Override
        @Nullable
        T find(boolean atEnd) throws IOException {
            int size = ahead.size();
            int at = ahead.indexOf(delimiter, searched);
            if (at >= 0) {
                return cut(withoutCarriageReturn(at), at + delimiter.length);
            }
            searched = Math.max(0, size - delimiter.length + 1);
            checkLength(withoutCarriageReturn(searched));
            if (!atEnd || size == 0) {
                return null;
            }
            if (!line) {
                throw new EOFException("readUntil: the stream ended after " + size + " bytes with no delimiter");
            }
            return cut(size, size);
        }

        private int withoutCarriageReturn(int length) {
            return line && length > 0 && ahead.get(length - 1) == '\r' ? length - 1 : length;
        }

        private T cut(int length, int lengthWithEnding) throws IOException {
            checkLength(length);
            return take(lengthWithEnding, raw -> decode.apply(raw, length));
        }

        private void checkLength(int length) throws IOException {
            if (length > maxBytes) {
                throw new ProtocolException((line ? "readLine: the line" : "readUntil: the frame")
                        + " is longer than the limit of " + maxBytes + " bytes");
            }
        }
    }
}
