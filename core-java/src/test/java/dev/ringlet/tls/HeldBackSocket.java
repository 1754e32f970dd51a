package dev.ringlet.tls;

import java.io.ByteArrayOutputStream;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.Socket;

/** A server's socket that holds back all that it writes after its first flight, as a long link would. */
final class HeldBackSocket extends Socket {
    private final Socket real;
    private final ByteArrayOutputStream held = new ByteArrayOutputStream();
    private boolean hasWritten;
    private boolean holding;

    HeldBackSocket(Socket real) {
        this.real = real;
    }

    @Override
    public boolean isConnected() {
        return true;
    }

    @Override
    public InputStream getInputStream() throws IOException {
        return new FilterInputStream(real.getInputStream()) {
            @Override
            public int read(byte[] bytes, int offset, int length) throws IOException {
                holding = hasWritten;
                return super.read(bytes, offset, length);
            }
        };
    }

    @Override
    public OutputStream getOutputStream() {
        return new OutputStream() {
            @Override
            public void write(int value) throws IOException {
                hasWritten = true;
                (holding ? held : real.getOutputStream()).write(value);
            }
        };
    }

    void release() throws IOException {
        held.writeTo(real.getOutputStream());
    }
}
