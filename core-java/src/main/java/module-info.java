import org.jspecify.annotations.NullMarked;

/** The runtime, its drivers, sockets, files and TLS. */
@NullMarked
module dev.ringlet.core {
    requires transitive dev.ringlet.io;
    requires java.management;
    requires jdk.jfr;
    requires jdk.unsupported;
    requires org.jctools.core;
    requires static org.jspecify;

    exports dev.ringlet;
    exports dev.ringlet.fs;
    exports dev.ringlet.net;
    exports dev.ringlet.os;
    exports dev.ringlet.tls;
    exports dev.ringlet.loop to
            dev.ringlet.coroutines;
    exports dev.ringlet.loop.op to
            dev.ringlet.coroutines;
    exports dev.ringlet.threads to
            dev.ringlet.coroutines;
    exports dev.ringlet.time to
            dev.ringlet.coroutines;

    provides dev.ringlet.io.internal.NativeAccess.Caller with
            dev.ringlet.sys.NativeCaller;
}
