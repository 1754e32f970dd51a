package dev.ringlet.fault;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.fs.RingFile;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.net.TcpListener;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A peer that reads too little for the kernel to report room. */
@OnDrivers
class SlowReaderTest extends RingTest {
    private static final int PIECE = 4096;

    @Test
    void aWriteTakesWhatRoomThereIs() throws Exception {
        Link link = linkWithSmallWindow();
        IoBuffer buffer = buffer(PIECE);
        assertGoesOn(link, () -> link.stream().writeAllAsync(buffer.writeBytes(new byte[PIECE])));
    }

    @Test
    void aTransferTakesWhatRoomThereIs(@TempDir Path folder) throws Exception {
        Link link = linkWithSmallWindow();
        Path path = Files.write(folder.resolve("file"), new byte[PIECE]);
        RingFile file = closeLater(get(RingFile.openAsync(loop, path)));
        assertGoesOn(link, () -> link.stream().transferFromAsync(file.reader(0), PIECE));
    }

    private Link linkWithSmallWindow() throws Exception {
        TcpListener listener = listen();
        Socket peer = closeLater(new Socket());
        peer.setReceiveBufferSize(2 * PIECE);
        peer.connect(listener.localAddress());
        return new Link(closeLater(get(listener.acceptAsync())), peer);
    }

    private static void assertGoesOn(Link link, Supplier<IoFuture<?>> send) throws Exception {
        int sent = 0;
        IoFuture<?> last = send.get();
        for (; endsSoon(last); last = send.get()) {
            sent += PIECE;
        }
        // Well under the third at which the kernel would report room.
        assertEquals(sent / 8, link.in().readNBytes(sent / 8).length);
        get(last);
    }

    private static boolean endsSoon(IoFuture<?> send) throws Exception {
        try {
            send.get(100, TimeUnit.MILLISECONDS);
            return true;
        } catch (TimeoutException e) {
            return false;
        }
    }
}
