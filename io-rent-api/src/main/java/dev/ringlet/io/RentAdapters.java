package dev.ringlet.io;

import dev.ringlet.io.adapter.ReaderInputStream;
import dev.ringlet.io.adapter.StreamChannel;
import dev.ringlet.io.adapter.WriterOutputStream;
import dev.ringlet.io.internal.Settings;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.channels.AsynchronousByteChannel;
import java.time.Duration;
import java.util.Objects;

/**
 * Presents readers and writers as the JDK's streams and channels, so that existing libraries work on top. Any thread
 * may call it.
 *
 * <p>The two streams block. On a loop thread their reads, writes and flushes throw {@link IllegalStateException} at
 * once; use them on a virtual thread. An interrupt cancels the operation and stays set. If the operation did not finish
 * first, the call throws {@link java.io.InterruptedIOException}, no byte is lost, and the stream remains usable.
 * Threads that share a stream take turns.
 */
public final class RentAdapters {
    private RentAdapters() {}

    /**
     * Returns a stream that reads no further ahead than it is asked to; for small reads, pass a {@link
     * BufferedRentReader}. Closing it closes the reader, or what a buffered one lies over, if that is {@link AsyncCloseable}.
     */
    public static InputStream inputStream(RentReader reader) {
        return inputStream(reader, Duration.ZERO);
    }

    /**
     * As {@link #inputStream(RentReader)}, but a read that has waited for {@code readTimeout} throws {@link
     * java.net.SocketTimeoutException}. No byte is lost, and the stream remains usable. As with {@link
     * java.net.Socket#setSoTimeout}, zero means no timeout.
     */
    public static InputStream inputStream(RentReader reader, Duration readTimeout) {
        Objects.requireNonNull(reader, "reader");
        return new ReaderInputStream(reader, Layers.streamOf(reader), Settings.nanos("readTimeout", readTimeout));
    }

    /**
     * Returns a stream whose writes return once the writer has taken every byte. After an interrupt, {@link
     * java.io.InterruptedIOException#bytesTransferred} tells how many it took. Flushing or closing it flushes the writer and
     * those beneath it, and closing it closes the writer, or what a buffered one lies over, if that is {@link AsyncCloseable}.
     * Each write to an appending file stays in one piece, up to a quarter of buffer memory or 256 MiB.
     */
    public static OutputStream outputStream(RentWriter writer) {
        return new WriterOutputStream(Objects.requireNonNull(writer, "writer"), Layers.streamOf(writer));
    }

    /**
     * Returns a channel that owns the stream. Its handlers run where the stream's completions do, and must not block.
     *
     * <p>Cancelling a read's future leaves its {@link java.nio.ByteBuffer} untouched, and what arrives serves the next read.
     * Cancelling a write's future cancels the write: once that has ended, the position shows what was sent, and the
     * next write may start.
     */
    public static AsynchronousByteChannel channel(RentStream stream) {
        return new StreamChannel(Objects.requireNonNull(stream, "stream"));
    }
}
