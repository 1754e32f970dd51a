package dev.ringlet.ktor.support

import org.slf4j.Logger
import org.slf4j.helpers.NOPLogger
import java.util.concurrent.CopyOnWriteArrayList

/** Keeps what is logged as an error with a cause, and drops the rest. */
class ErrorLog : Logger by NOPLogger.NOP_LOGGER {
    val errors = CopyOnWriteArrayList<String>()

    override fun error(message: String?, cause: Throwable?) {
        errors.add("$message: $cause")
    }
}
