package dev.ringlet.driver.uring;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.Syscall;
import java.io.IOException;

/** One end of a pipe of our own, which is in non-blocking mode. */
final class UringPipe extends UringBytes {
    UringPipe(UringDriver driver, int descriptor) {
        super(driver, descriptor, false);
    }

    @Override
    public int tryRead(Request request, IoBuffer buffer, int maxBytes, long position) throws IOException {
        return Errors.countOfAttempt(
                Syscall.READ.call(descriptor, Buffers.LENT.writeAddress(buffer), maxBytes), request);
    }

    @Override
    public int tryWrite(Request request, IoBuffer buffer, long position) throws IOException {
        long address = Buffers.LENT.readAddress(buffer);
        return Errors.countOfAttempt(Syscall.WRITE.call(descriptor, address, Buffers.LENT.readable(buffer)), request);
    }
}
