package dev.ringlet.http;

import static dev.ringlet.http.support.RawClient.head;
import static dev.ringlet.http.support.RawClient.post;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;

import dev.ringlet.BlockingExecutor;
import dev.ringlet.http.support.RawClient;
import dev.ringlet.http.support.ServerTest;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.OnDrivers;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executors;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Handlers that block. */
@OnDrivers
final class ExecutorTest extends ServerTest {
    private final CompletableFuture<Boolean> gate = new CompletableFuture<>();
    private final Semaphore started = new Semaphore(0);

    @AfterEach
    void openGate() {
        gate.complete(true);
    }

    private void serveOn(String kind, HttpHandler handler) throws IOException {
        serve(
                builder -> switch (kind) {
                    case "virtual" -> builder.virtualThreads(true);
                    case "ringlet" -> builder.executor(runtime.newBlockingExecutor("handlers", 2));
                    default -> builder.executor(closeLater(Executors.newFixedThreadPool(2)));
                },
                handler);
    }

    @ParameterizedTest
    @ValueSource(strings = {"virtual", "ringlet", "jdk"})
    void aHandlerMayBlockAndItsReturnEndsTheResponse(String kind) throws Exception {
        serveOn(kind, exchange -> {
            byte[] body = exchange.body().readAll(100);
            exchange.startResponse(200).outputStream().write(body);
        });
        RawClient client = connect();
        for (String text : List.of("one", "two", "three")) {
            assertEquals(text, client.send(post("/", text)).response().text());
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"virtual", "ringlet", "jdk"})
    void aClientThatLeavesDoesNotInterruptTheHandlerWhoseWritesFail(String kind) throws Exception {
        var wasInterrupted = new CompletableFuture<Boolean>();
        var written = new CompletableFuture<Void>();
        serveOn(kind, exchange -> {
            CompletableFuture<IOException> cancel = cancelOf(exchange);
            started.release();
            cancel.join();
            // Whatever else the cancel does has happened after this.
            exchange.loop().submit(() -> {}).get();
            wasInterrupted.complete(Thread.currentThread().isInterrupted());
            exchange.submitRespond(200, "late".getBytes(UTF_8), (_, failure) -> written.completeExceptionally(failure));
        });
        RawClient client = connect().send(head("GET /"));
        started.acquire();
        client.reset();
        assertFalse(get(wasInterrupted));
        failure(IOException.class, written);
    }

    @ParameterizedTest
    @ValueSource(strings = {"virtual", "ringlet", "jdk"})
    void aReadFailsWhenTheClientLeaves(String kind) throws Exception {
        var read = new CompletableFuture<byte[]>();
        serveOn(kind, exchange -> {
            started.release();
            try {
                read.complete(exchange.body().readAll(100));
            } catch (IOException e) {
                read.completeExceptionally(e);
            }
        });
        RawClient client = connect().send(head("POST /", "Content-Length: 10") + "half");
        started.acquire();
        client.reset();
        failure(IOException.class, read);
    }

    @ParameterizedTest
    @ValueSource(strings = {"virtual", "ringlet", "jdk"})
    void aStopInterruptsAHandlerEvenIfItsClientHasLeft(String kind) throws Exception {
        var cancelled = new Semaphore(0);
        var interrupted = new Semaphore(0);
        serveOn(kind, exchange -> {
            exchange.onCancel(_ -> cancelled.release());
            started.release();
            try {
                new CountDownLatch(1).await();
            } catch (InterruptedException e) {
                interrupted.release();
            }
        });
        connect().send(head("GET /stays"));
        RawClient leaving = connect().send(head("GET /leaves"));
        started.acquire(2);
        leaving.reset();
        cancelled.acquire();
        get(server.shutdownAsync(Duration.ofMillis(10)));
        interrupted.acquire(2);
    }

    @Test
    void aFullQueueGivesA503AndACancelledRequestNeverStarts() throws Exception {
        BlockingExecutor executor = runtime.newBlockingExecutor("handlers", 1, 2);
        var handled = new ConcurrentLinkedQueue<String>();
        serve(builder -> builder.executor(executor), exchange -> {
            handled.add(exchange.path());
            started.release();
            gate.join();
            exchange.respond(200);
        });
        RawClient first = connect().send(head("GET /first"));
        started.acquire();
        List<RawClient> leaving =
                List.of(connect().send(head("GET /get")), connect().send(post("/post", "order")));
        Await.that("both wait", () -> executor.snapshot().waiting() == 2);
        assertEquals(503, connect().get("/refused").status());

        for (RawClient client : leaving) {
            client.reset();
        }
        Await.that("the server has seen them go", () -> server.snapshot().openConnections() == 1);
        Await.that("the GET has given up its place", () -> executor.snapshot().waiting() == 1);
        openGate();
        assertEquals(200, first.response().status());
        Await.that("every exchange has ended", () -> server.snapshot().activeRequests() == 0);
        assertEquals(List.of("/first", "/post"), List.copyOf(handled));
    }

    @Test
    void onAnyExecutorACancelledRequestNeverStarts() throws Exception {
        var tasks = new LinkedBlockingQueue<Runnable>();
        serve(builder -> builder.executor(tasks::add), _ -> started.release());
        RawClient client = connect().send(head("GET /"));
        Runnable task = tasks.take();
        client.reset();
        Await.that("the server has seen it go", () -> server.snapshot().openConnections() == 0);
        task.run();
        Await.that("the exchange has ended", () -> server.snapshot().activeRequests() == 0);
        assertEquals(0, started.availablePermits());
    }

    @Test
    void aRefusalOfTheHandlersOwnCallGivesA503() throws Exception {
        BlockingExecutor executor = runtime.newBlockingExecutor("database", 1, 0);
        executor.execute(gate::join);
        serve(exchange -> exchange.holdUntil(executor.callAsync(() -> 1).thenRun(() -> exchange.respond(200))));
        assertEquals(503, connect().get("/").status());
        assertEquals(List.of(), logs.matching("The handler of"));
    }

    @Test
    void anExecutorThatRunsTasksInPlaceWorks() throws Exception {
        serve(builder -> builder.executor(Runnable::run), exchange -> exchange.respond(200, "here"));
        assertEquals("here", connect().get("/").text());
    }
}
