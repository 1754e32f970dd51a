package dev.ringlet.fault;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.fs.RingFiles;
import dev.ringlet.io.internal.Background;
import dev.ringlet.loop.Loop;
import dev.ringlet.sys.Affinity;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.ChildJvm;
import dev.ringlet.testing.Setup;
import dev.ringlet.testing.Threads;
import java.lang.management.ManagementFactory;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.SocketTimeoutException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.FutureTask;
import jdk.management.VirtualThreadSchedulerMXBean;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** What a pinned loop starts. It runs in a JVM of its own, where the loop is the first to use the JDK's threads. */
@EnabledOnOs(OS.LINUX)
class PinningTest {
    @ParameterizedTest
    @MethodSource("dev.ringlet.fault.ProcessTest#drivers")
    void nothingThatAPinnedLoopStartsKeepsItsCpu(Setup setup) throws Exception {
        assumeTrue(Affinity.allowedCpus().length > 1 && Files.exists(Path.of("/proc/thread-self/children")));
        new ChildJvm().on(setup).run(Child.class);
    }

    public static final class Child {
        private final String all = ownCpus();
        private final int processors = Runtime.getRuntime().availableProcessors();
        private final RingRuntime runtime = pinned().loops(1).build();
        private final EventLoop loop = runtime.next();
        private final String one = get(loop.submit(Child::ownCpus));

        private Child() {}

        public static void main(String[] arguments) throws Exception {
            Child child = new Child();
            assertNotEquals(child.all, child.one);
            child.threadsHaveAllCpusFromTheStart();
            child.theJdkIsSizedForAllCpus();
            child.furtherLoopsAndRuntimesSeeAllCpus();
            child.whatGivesNoNoticeIsWidenedAfterwards();
            child.anIdleRuntimeIsNotLookedAt();
            child.runtime.close();
        }

        private static RingRuntime.Builder pinned() {
            return RingRuntime.builder().pinThreads(true).daemon(true).stallThreshold(Duration.ZERO);
        }

        private static String cpusOf(Path task) {
            return Threads.status(task, "Cpus_allowed_list");
        }

        private static String ownCpus() {
            return cpusOf(Path.of("/proc/thread-self"));
        }

        private void threadsHaveAllCpusFromTheStart() {
            List<Executor> starters = List.of(
                    Thread::startVirtualThread,
                    task -> new Thread(task).start(),
                    Executors.newCachedThreadPool(Thread.ofPlatform().daemon().factory()),
                    Background::execute,
                    task -> Background.after(0, task),
                    task -> loop.submitBlocking(Executors.callable(task), (_, _) -> {}));
            for (Executor starter : starters) {
                FutureTask<String> cpus = new FutureTask<>(Child::ownCpus);
                loop.execute(() -> starter.execute(cpus));
                assertEquals(all, get(cpus), "starter " + starters.indexOf(starter));
                awaitPinnedAgain();
            }
        }

        private void awaitPinnedAgain() {
            Await.that("the loop is pinned again", () -> one.equals(get(loop.submit(Child::ownCpus))));
        }

        private void theJdkIsSizedForAllCpus() {
            assertEquals(Math.max(processors - 1, 1), get(loop.submit(ForkJoinPool::getCommonPoolParallelism)));
            assertEquals(
                    processors,
                    ManagementFactory.getPlatformMXBean(VirtualThreadSchedulerMXBean.class)
                            .getParallelism());
        }

        private void furtherLoopsAndRuntimesSeeAllCpus() {
            Loop standIn = get(loop.submit(() -> Loop.unwrap(loop).group().standInFor(Loop.unwrap(loop))));
            assertEquals(all, get(((EventLoop) standIn.facade()).submit(Child::ownCpus)));
            awaitPinnedAgain();
            try (RingRuntime second =
                    get(loop.submit(() -> RingRuntime.builder().build()))) {
                assertEquals(processors, second.loops().size());
                assertEquals(all, get(second.next().submit(Child::ownCpus)));
            }
            awaitPinnedAgain();
            try (RingRuntime second =
                    get(loop.submit(() -> pinned().loops(2).kernelPolling(true).build()))) {
                List<String> cpus = get(second.onEveryLoopAsync(_ -> ownCpus()));
                assertNotEquals(cpus.getFirst(), cpus.getLast());
                Await.that(
                        "the kernel's pollers have all CPUs",
                        () -> Threads.named("iou-sqp").stream().allMatch(task -> all.equals(cpusOf(task))));
            }
            awaitPinnedAgain();
            EventLoop added = get(loop.submit(runtime::addLoop));
            assertNotEquals(one, get(added.submit(Child::ownCpus)));
            get(runtime.retireLoopAsync(added));
            awaitPinnedAgain();
        }

        private void whatGivesNoNoticeIsWidenedAfterwards() throws Exception {
            CompletableFuture<Boolean> chosen = new CompletableFuture<>();
            int cpu = Integer.parseInt(one);
            Thread.ofPlatform().daemon().name("chooser").start(new FutureTask<>(() -> {
                Affinity.pinTo(cpu);
                chosen.complete(true);
                return new CompletableFuture<Boolean>().get();
            }));
            get(chosen);
            FutureTask<Boolean> pooled = new FutureTask<>(() -> true);
            loop.execute(() -> ForkJoinPool.commonPool().execute(pooled));
            get(pooled);
            // On io_uring, this starts a kernel worker.
            get(RingFiles.statAsync(loop, Path.of(".")));
            FutureTask<Boolean> polled = new FutureTask<>(Child::pollOnce);
            loop.execute(() -> Thread.startVirtualThread(polled));
            get(polled);
            awaitPinnedAgain();
            Process process = get(loop.submit(() -> new ProcessBuilder("sh", "-c", "cat; true").start()));
            try {
                Await.that("the shell has started cat", () -> process.children().count() == 1);
                for (ProcessHandle each :
                        List.of(process.toHandle(), process.children().findAny().orElseThrow())) {
                    Await.that(each + " has all CPUs", () -> all.equals(cpusOf(Path.of("/proc/" + each.pid()))));
                }
                Await.that(
                        "only the loop and the chooser have one CPU",
                        () -> Threads.named("").stream()
                                .filter(task -> one.equals(cpusOf(task)))
                                .map(task -> Threads.status(task, "Name"))
                                .sorted()
                                .toList()
                                .equals(List.of("chooser", "ringlet-0-loop-")));
            } finally {
                process.getOutputStream().close();
            }
        }

        private static boolean pollOnce() throws Exception {
            try (ServerSocket server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
                server.setSoTimeout(1);
                server.accept().close();
                return false;
            } catch (SocketTimeoutException expected) {
                return true;
            }
        }

        private void anIdleRuntimeIsNotLookedAt() {
            Thread looker = Thread.getAllStackTraces().keySet().stream()
                    .filter(thread -> thread.getName().equals(runtime + "-affinity"))
                    .findAny()
                    .orElseThrow();
            Await.that("it parks without a timeout", () -> looker.getState() == Thread.State.WAITING);
        }
    }
}
