/** Coroutine dispatchers, suspend functions and flows over Ringlet's operations. */
module dev.ringlet.coroutines {
    requires transitive dev.ringlet.core;
    requires transitive kotlin.stdlib;
    requires transitive kotlinx.coroutines.core;
    requires static org.jspecify;

    exports dev.ringlet.coroutines;
}
