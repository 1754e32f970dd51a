package dev.ringlet;

import dev.ringlet.loop.Loop;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import jdk.jfr.FlightRecorder;
import jdk.jfr.FlightRecorderListener;

/** Shows loops to JMX and Flight Recorder. Both read snapshots on their own threads, so a loop does no extra work. */
final class Monitoring {
    private static final Set<EventLoop> LOOPS = ConcurrentHashMap.newKeySet();
    private static final boolean HAS_RECORDER =
            ModuleLayer.boot().findModule("jdk.jfr").isPresent();

    static {
        if (HAS_RECORDER) {
            Recorder.listen();
        }
    }

    private Monitoring() {}

    /** Returns the action that undoes it. */
    static Runnable register(String runtimeName, EventLoop loop, boolean jmx) {
        LOOPS.add(loop);
        Runnable unregisterBean = jmx ? LoopBean.register(runtimeName, loop) : () -> {};
        return () -> {
            LOOPS.remove(loop);
            unregisterBean.run();
        };
    }

    static void stalled(Loop loop, StackTraceElement[] stack) {
        if (HAS_RECORDER && FlightRecorder.isInitialized()) {
            RecorderEvents.emitStall(loop.toString(), stack);
        }
    }

    /** Loads the event classes only when a recording starts, since that takes long. */
    private static final class Recorder implements FlightRecorderListener {
        static void listen() {
            FlightRecorder.addListener(new Recorder());
        }

        @Override
        public void recorderInitialized(FlightRecorder recorder) {
            RecorderEvents.emitSnapshotsOf(LOOPS);
        }
    }
}
