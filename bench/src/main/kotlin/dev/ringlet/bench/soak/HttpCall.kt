package dev.ringlet.bench.soak

import dev.ringlet.coroutines.awaitOperation
import dev.ringlet.http.BodyReader
import dev.ringlet.http.ClientRequest
import dev.ringlet.http.ClientTimeoutException
import dev.ringlet.http.HttpClient
import dev.ringlet.http.HttpExchange
import dev.ringlet.http.HttpVersion
import dev.ringlet.io.BufResult
import dev.ringlet.io.Operation
import dev.ringlet.io.RentReader
import kotlinx.coroutines.delay
import kotlinx.coroutines.future.await
import kotlinx.coroutines.withTimeoutOrNull
import java.io.IOException
import java.util.concurrent.atomic.AtomicInteger
import kotlin.random.Random
import kotlin.time.Duration.Companion.milliseconds
import kotlin.time.toJavaDuration

private const val LONGEST_STALL_MILLIS = 1000

// More than a reader's side holds for it, so that the stalled calls together want more than the pool has.
private const val STALLED_BYTES = 256 * 1024

/** Both ends of one HTTP call. A failure at either is a fault, unless it follows from the call's planned upset. */
internal class HttpCall(private val session: Session, private val ledger: Ledger) {
    private enum class Upset { CANCEL, TIME_OUT, CLOSE, ABORT }

    private val choices = Random(session.clientSeed)
    val isHttp2 = choices.nextBoolean()
    val isAnsweredOnLoop = choices.nextBoolean()
    private val posts = choices.nextInt(4) > 0
    private val stall = choices.nextInt(LONGEST_STALL_MILLIS).milliseconds.takeIf { choices.nextInt(3) == 0 }
    private val serverStalls = stall != null && posts && choices.nextBoolean()
    private val clientStalls = stall != null && !serverStalls
    private val upload = newBody(serverStalls)
    private val download = newBody(clientStalls)
    private val upset = session.brokenByClient?.let {
        if (it) (Upset.entries - Upset.ABORT).random(choices) else Upset.ABORT
    }
    private val upsetAfter = choices.size(9).milliseconds
    private val upsetOffset = choices.nextLong(download.plannedBytes)
    private val handled = AtomicInteger()

    private fun newBody(isStalled: Boolean) =
        Direction(choices.size(19).toLong() + if (isStalled) STALLED_BYTES else 0, choices.nextLong())

    suspend fun make(client: HttpClient, url: String) {
        val request = ClientRequest.builder(if (posts) "POST" else "GET", url)
        val up = upload.again()
        when {
            posts && choices.nextBoolean() -> request.body(up.next(up.plannedBytes.toInt()))
            posts -> request.body(readerOf(up))
        }
        if (upset == Upset.TIME_OUT) request.callTimeout(upsetAfter.toJavaDuration())
        if (upset == Upset.TIME_OUT || upset == Upset.CANCEL) session.isBroken = true
        try {
            if (upset == Upset.CANCEL) {
                withTimeoutOrNull(upsetAfter) { send(client, request.build()) } ?: ledger.cancels.increment()
            } else {
                send(client, request.build())
            }
        } catch (e: IOException) {
            when {
                upset == Upset.TIME_OUT && e is ClientTimeoutException -> ledger.timeouts.increment()
                upset == Upset.ABORT && session.isBroken -> ledger.resets.increment()
                else -> throw SoakFailure("the client failed in $this: $e", e)
            }
        }
    }

    private suspend fun send(client: HttpClient, request: ClientRequest) = awaitOperation {
        client.submitSend(request, it)
    }.use {
        if (it.status() != 200 || (it.version() == HttpVersion.HTTP_2) != isHttp2) throw SoakFailure("$this got $it")
        if (clientStalls) stall()
        if (upset == Upset.CLOSE) {
            read(it.body(), download, upsetOffset)
            session.isBroken = true
            ledger.closes.increment()
        } else {
            read(it.body(), download)
        }
    }

    suspend fun answer(exchange: HttpExchange) {
        if (posts && handled.incrementAndGet() > 1) throw SoakFailure("$this was sent twice")
        try {
            if (serverStalls) stall()
            if (posts) read(exchange.body(), upload)
            respond(exchange, Random(session.serverSeed))
        } catch (e: IOException) {
            if (!session.isBroken) throw SoakFailure("the server failed in $this: $e", e)
            exchange.abort()
        }
    }

    private suspend fun respond(exchange: HttpExchange, random: Random) {
        val down = download.again()
        if (upset != Upset.ABORT &&
            random.nextBoolean()
        ) {
            return exchange.respond(200, down.next(down.plannedBytes.toInt()))
        }
        val body = if (random.nextBoolean()) {
            exchange.startResponse(
                200,
            )
        } else {
            exchange.startResponse(200, down.plannedBytes)
        }
        val end = if (upset == Upset.ABORT) upsetOffset else down.plannedBytes
        while (down.made < end) {
            body.writeAllAsync(down.next(minOf(random.size(17).toLong(), end - down.made).toInt())).await()
            session.progressed()
        }
        if (upset == Upset.ABORT) {
            session.isBroken = true
            exchange.abort()
        } else {
            body.end()
        }
    }

    /** Checks the body up to its end, or until [enoughBytes] have come. */
    private suspend fun read(body: BodyReader, plan: Direction, enoughBytes: Long = Long.MAX_VALUE) {
        val expected = plan.again()
        var count = 0L
        while (count < enoughBytes) {
            val bytes = awaitOperation(body::submitReceive)
            if (bytes == null) {
                if (count !=
                    plan.plannedBytes
                ) {
                    throw SoakFailure("a body of $this ended after $count of ${plan.plannedBytes} bytes")
                }
                return
            }
            expected.check(bytes)
            count += bytes.size
            ledger.bytes.add(bytes.size.toLong())
            session.progressed()
        }
    }

    private suspend fun stall() {
        ledger.stalls.increment()
        delay(checkNotNull(stall))
    }

    override fun toString() =
        "call ${session.id} (HTTP/2: $isHttp2, TLS: ${session.isTls}, POST: $posts, upset: $upset)"
}

private fun readerOf(source: Direction) = RentReader { buffer, completion ->
    val count = minOf(buffer.writableBytes().toLong(), source.plannedBytes - source.made).toInt()
    completion.complete(BufResult.of(buffer.writeBytes(source.next(count)), if (count == 0) -1 else count), null)
    Operation.finished()
}
