package dev.ringlet.fault;

import dev.ringlet.BlockingExecutor;
import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpServer;
import dev.ringlet.net.TcpStream;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Echo;
import java.io.File;
import java.io.FileInputStream;
import java.io.FileNotFoundException;
import java.lang.ref.WeakReference;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Semaphore;

/** The programs that {@link EndingTest} runs in JVMs of their own. The first argument picks one. */
public final class Endings {
    private Endings() {}

    public static void main(String[] arguments) throws Exception {
        switch (arguments[0]) {
            case "exit" -> exit(arguments[1], arguments[2]);
            case "unload" -> unload();
            default -> failWithoutDescriptors();
        }
    }

    private static void exit(String from, String hook) throws InterruptedException {
        RingRuntime runtime = RingRuntime.builder().build();
        BlockingExecutor executor = runtime.newBlockingExecutor("exiting", 1);
        Runtime.getRuntime().addShutdownHook(new Thread(() -> {
            if (hook.equals("close")) {
                executor.close();
                runtime.close();
            } else {
                runtime.shutdown(Duration.ofMillis(100));
            }
            System.out.println("hook returned");
        }));
        if (from.equals("loop")) {
            runtime.next().execute(() -> System.exit(0));
        } else if (from.equals("executor")) {
            executor.execute(() -> System.exit(0));
        } else {
            var _ = runtime.next().callBlockingAsync(() -> {
                System.exit(0);
                return 0;
            });
        }
        new CountDownLatch(1).await();
    }

    private static void unload() throws Exception {
        List<WeakReference<ClassLoader>> loaders = new ArrayList<>();
        for (int i = 0; i < 5; i++) {
            loaders.add(useInOwnLoader());
        }
        Await.that("the loaders are collected", () -> {
            System.gc();
            return loaders.stream().allMatch(loader -> loader.refersTo(null));
        });
        System.out.println("collected " + loaders.size());
    }

    private static WeakReference<ClassLoader> useInOwnLoader() throws Exception {
        List<URL> urls = new ArrayList<>();
        for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
            urls.add(Path.of(entry).toUri().toURL());
        }
        try (var loader = new URLClassLoader(urls.toArray(URL[]::new), ClassLoader.getPlatformClassLoader())) {
            ((Runnable) loader.loadClass(Use.class.getName()).getConstructor().newInstance()).run();
            return new WeakReference<>(loader);
        }
    }

    /** An application's whole life. */
    public static final class Use implements Runnable {
        @Override
        public void run() {
            var anyPort = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);
            try (RingRuntime runtime = RingRuntime.builder().jmx(true).build();
                    TcpServer server =
                            TcpServer.startAsync(runtime, anyPort, Echo::serve).join();
                    TcpStream client = TcpStream.connectAsync(runtime.next(), server.localAddress())
                            .join();
                    IoBuffer buffer = IoBuffer.copyOf("ping")) {
                client.writeAllAsync(buffer).join();
                client.receiveAsync().withDeadline(Duration.ofMinutes(1)).join().close();
                runtime.next().callBlockingAsync(() -> 1).join();
            }
        }
    }

    private static void failWithoutDescriptors() throws Exception {
        try (RingRuntime runtime = RingRuntime.builder().build()) {
            var anyPort = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);
            var ran = new Semaphore(0);
            List<FileInputStream> hogs = new ArrayList<>();
            try {
                while (true) {
                    hogs.add(new FileInputStream("/dev/null"));
                }
            } catch (FileNotFoundException exhausted) {
                for (EventLoop loop : runtime.loops()) {
                    loop.execute(() -> {
                        throw new IllegalStateException("the first thing to be logged");
                    });
                    loop.execute(ran::release);
                }
                ran.acquire(runtime.loops().size());
                var _ = TcpListener.bindAsync(runtime.next(), anyPort).settled().join();
            }
            for (FileInputStream hog : hogs) {
                hog.close();
            }
            System.out.println("alive: " + runtime.onEveryLoopAsync(_ -> true).join());
        }
    }
}
