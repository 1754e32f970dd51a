import org.jspecify.annotations.NullMarked;

/** Owned buffers, the reader and writer contracts, and what can be built on these alone. */
@NullMarked
module dev.ringlet.io {
    requires static java.management;
    requires static jdk.management;
    requires static org.jspecify;

    exports dev.ringlet.io;
    exports dev.ringlet.io.internal to
            dev.ringlet.core,
            dev.ringlet.coroutines;
    exports dev.ringlet.io.op to
            dev.ringlet.coroutines;

    uses dev.ringlet.io.internal.NativeAccess.Caller;
}
