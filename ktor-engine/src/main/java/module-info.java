/** A Ktor server engine on Ringlet's loops, and Ktor byte channels over Ringlet's streams. */
module dev.ringlet.ktor {
    requires transitive dev.ringlet.coroutines;
    requires transitive io.ktor.events;
    requires transitive io.ktor.io;
    requires transitive io.ktor.server.core;
    requires io.ktor.http;
    requires io.ktor.utils;
    requires kotlinx.io.core;
    requires org.slf4j;

    exports dev.ringlet.ktor;
}
