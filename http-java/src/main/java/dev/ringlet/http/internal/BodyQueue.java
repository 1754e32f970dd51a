package dev.ringlet.http.internal;

import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpException;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** What has arrived of a body and is unread, and how the body ends. It serves both versions and both roles. */
public final class BodyQueue extends ByteQueue {
    private @Nullable Headers trailers;
    private @Nullable IOException failure;
    private @Nullable BodyMemory memory;
    private boolean isWhole;

    public BodyQueue(BodyMemory memory) {
        this.memory = memory;
    }

    /** Leaves the unread bytes to the garbage collector, since nothing obliges anyone to read them. */
    public void stopCounting() {
        if (memory != null) {
            memory.add(-size());
            memory = null;
        }
    }

    @Override
    void resize(int byteCount) {
        super.resize(byteCount);
        if (memory != null) {
            memory.add(byteCount);
        }
    }

    /**
     * Returns how many bytes can be read now, or -1 at the end.
     *
     * @throws IOException if the rest will never come; on a server, an {@link HttpException} if it is malformed or late
     */
    public int readable() throws IOException {
        if (size() == 0 && failure != null) {
            throw failure;
        }
        return size() == 0 && isWhole ? -1 : size();
    }

    /** Tells whether the last byte has arrived. The body then stays readable after its connection has closed. */
    public boolean isWhole() {
        return isWhole;
    }

    public boolean hasFailed() {
        return failure != null;
    }

    public @Nullable Headers trailers() {
        return trailers;
    }

    public void end(@Nullable Headers lastFields) {
        isWhole = true;
        trailers = lastFields;
    }

    /** Fails the read that follows the bytes so far, unless the body is whole. */
    public void cut(IOException cause) {
        if (failure == null && !isWhole) {
            failure = cause;
        }
    }

    /** Drops the unread bytes, and fails the next read. */
    public void discard(IOException cause) {
        clear();
        if (failure == null) {
            failure = cause;
        }
    }
}
