package dev.ringlet.http.internal;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

@OnDrivers
final class TransportTest extends RingTest {
    /** Notes the size of each send. */
    private record Counting(RentStream stream, List<Integer> sends) implements RentStream {
        @Override
        public Operation<BufResult<IoBuffer>> submitRead(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
            return stream.submitRead(buffer, completion);
        }

        @Override
        public Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
            sends.add(buffer.readableBytes());
            return stream.submitWriteAll(buffer, completion);
        }

        @Override
        public Operation<Void> submitShutdownOutput(Completion<Void> completion) {
            return stream.submitShutdownOutput(completion);
        }

        @Override
        public Operation<Void> submitClose(Completion<Void> completion) {
            return stream.submitClose(completion);
        }
    }

    @Test
    void whatOneTurnWritesLeavesInOneSend() throws Exception {
        Link link = link();
        List<Integer> sends = Collections.synchronizedList(new ArrayList<>());
        CompletableFuture<IOException> closed = new CompletableFuture<>();
        loop.execute(() -> {
            Transport transport =
                    new Transport(new Counting(link.stream(), sends), link.stream(), loop, Duration.ofHours(1));
            transport.onClosed(closed::complete);
            for (int piece = 0; piece < 8; piece++) {
                transport.output.write(Bytes.of(piece * 512L, 512), 0, 512);
            }
            transport.output.write(Bytes.of(4096, 60_000), 0, 60_000);
            transport.finish();
        });
        assertEquals(64_096, Bytes.checkAll(link.in()));
        link.peer().close();
        get(closed);
        assertEquals(List.of(64_096), sends);
    }
}
