package dev.ringlet.net;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.ringlet.testing.Logs;
import java.io.EOFException;
import java.io.FileNotFoundException;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.net.ConnectException;
import java.net.ProtocolException;
import java.net.SocketException;
import java.net.SocketTimeoutException;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousCloseException;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLHandshakeException;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class HandlerFailuresTest {
    @AutoClose
    private final Logs logs = new Logs();

    private void assertWarns(boolean expected, IOException failure) {
        for (Throwable form : List.of(
                failure,
                new CompletionException(new UncheckedIOException(failure)),
                new ExecutionException(failure),
                new IOException("wrapped", failure))) {
            new HandlerFailures().log("a stream", form, 0);
            assertEquals(expected ? 1 : 0, logs.take("handler of a stream", 0).size(), form + " of " + failure);
        }
    }

    @Test
    void whatAnyClientCanCauseIsNoWarning() {
        List.of(
                        new SocketException("Connection reset"),
                        new SocketTimeoutException(),
                        new AsynchronousCloseException(),
                        new EOFException(),
                        new SSLHandshakeException("no cipher in common"),
                        new ProtocolException("unknown command: No space left on device"),
                        new IOException("bad request"))
                .forEach(failure -> assertWarns(false, failure));
        new HandlerFailures().log("a stream", new CancellationException(), 0);
        assertEquals(List.of(), logs.matching("handler of a stream"));
    }

    @Test
    void theFailureOfAFileOrOfAnotherHostIsAWarning() {
        List.of(
                        new NoSuchFileException("index"),
                        new FileSystemException("log", null, "write: Input/output error"),
                        new FileNotFoundException("index"),
                        new ConnectException(),
                        new UnknownHostException(),
                        new IOException("No space left on device"))
                .forEach(failure -> assertWarns(true, failure));
    }

    @Test
    void aPlainFailureOfTheJdksFileCallsIsAWarningWhateverItsText(@TempDir Path folder) throws Exception {
        assumeTrue("Linux".equals(System.getProperty("os.name")));
        try (FileChannel directory = FileChannel.open(folder, StandardOpenOption.READ)) {
            assertWarns(true, assertThrows(IOException.class, () -> directory.read(ByteBuffer.allocate(1))));
        }
        OutputStream closed =
                new FileOutputStream(Files.createFile(folder.resolve("file")).toFile());
        closed.close();
        assertWarns(true, assertThrows(IOException.class, () -> closed.write(1)));
    }

    @Test
    void aFloodOfOneClassIsCountedAndHidesNoOther() {
        HandlerFailures failures = new HandlerFailures();
        for (int i = 0; i < 100; i++) {
            failures.log("a stream", new NoSuchFileException("page" + i), i);
        }
        assertEquals(10, logs.take("handler of a stream", 0).size());
        failures.log("a stream", new ConnectException(), 100);
        assertEquals(1, logs.take("handler of a stream", 0).size());
        failures.log("a stream", new NoSuchFileException("page"), TimeUnit.MINUTES.toNanos(1));
        assertEquals(1, logs.matching("as did 90 more").size());
    }
}
