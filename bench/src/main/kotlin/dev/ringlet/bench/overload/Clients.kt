package dev.ringlet.bench.overload

import dev.ringlet.RingRuntime
import dev.ringlet.bench.peers.ServiceData
import dev.ringlet.bench.peers.VertxService
import dev.ringlet.http.ClientRequest
import dev.ringlet.http.ClientTimeoutException
import dev.ringlet.http.HttpClient
import io.vertx.core.Future
import io.vertx.core.buffer.Buffer
import io.vertx.core.http.HttpClientOptions
import io.vertx.core.http.HttpClientRequest
import io.vertx.core.http.HttpMethod
import io.vertx.core.http.HttpVersion
import io.vertx.core.http.PoolOptions
import io.vertx.core.http.RequestOptions
import java.time.Duration
import java.util.concurrent.Executor
import java.util.concurrent.TimeoutException
import kotlin.system.exitProcess

internal enum class Outcome { ANSWERED, TIMED_OUT, REFUSED }

/** An HTTP client that checks each answer. Calls are made on its [loop], and end there. */
internal abstract class CheckingClient(private val posts: Boolean) {
    abstract val loop: Executor
    private var calls = 0L

    /** Why the latest call that was neither answered nor timed out has failed. */
    @Volatile
    var refusal = ""
        private set

    fun call(work: Work, timeout: Duration, done: (Outcome) -> Unit) {
        val number = "${++calls}"
        val echo = (if (posts) number.padEnd(POST_BYTES, '.') else number).toByteArray()
        fetch("${work.path}?$number", echo.takeIf { posts }, timeout) { result ->
            val failure = result.exceptionOrNull()
            val status = result.getOrNull()?.status
            if (failure is ClientTimeoutException || failure is TimeoutException) {
                done(Outcome.TIMED_OUT)
            } else if (failure != null || status == 503) {
                refusal = "${failure ?: status}".lines().first()
                done(Outcome.REFUSED)
            } else if (status == 200 && result.getOrThrow().body.contentEquals(echo)) {
                done(Outcome.ANSWERED)
            } else {
                System.err.println("call $number got a wrong answer, with status $status")
                exitProcess(1)
            }
        }
    }

    protected class Answer(val status: Int, val body: ByteArray)

    protected abstract fun fetch(target: String, body: ByteArray?, timeout: Duration, done: (Result<Answer>) -> Unit)
}

internal class RingletClient(private val port: Int, isHttp2: Boolean, posts: Boolean) : CheckingClient(posts) {
    private val client = HttpClient.builder().http2PriorKnowledge(isHttp2).build()
    override val loop: Executor = RingRuntime.shared().next()

    override fun fetch(target: String, body: ByteArray?, timeout: Duration, done: (Result<Answer>) -> Unit) {
        val request = ClientRequest.builder(
            if (body ==
                null
            ) {
                "GET"
            } else {
                "POST"
            },
            "http://${ServiceData.HOST}:$port$target",
        )
        if (body != null) request.body(body)
        client.submitFetch(request.callTimeout(timeout).build()) { response, failure ->
            done(runCatching { response?.run { Answer(status(), body()) } ?: throw checkNotNull(failure) })
        }
    }
}

/** Has as many HTTP/1 connections as Ringlet's client. Vert.x has no timeout for a whole call, so a timer makes one. */
internal class VertxClient(private val port: Int, isHttp2: Boolean, posts: Boolean) : CheckingClient(posts) {
    private val vertx = VertxService.newVertx()
    private val context = vertx.orCreateContext
    private val client = vertx.createHttpClient(
        HttpClientOptions().setProtocolVersion(if (isHttp2) HttpVersion.HTTP_2 else HttpVersion.HTTP_1_1)
            .setHttp2ClearTextUpgrade(false),
        PoolOptions().setHttp1MaxSize(1024),
    )
    override val loop = Executor { task -> context.runOnContext { task.run() } }

    override fun fetch(target: String, body: ByteArray?, timeout: Duration, done: (Result<Answer>) -> Unit) {
        var sent: HttpClientRequest? = null
        var isLate = false
        val timer = vertx.setTimer(timeout.toMillis()) {
            isLate = true
            sent?.reset()
            done(Result.failure(TimeoutException()))
        }
        val options = RequestOptions().setMethod(if (body == null) HttpMethod.GET else HttpMethod.POST)
            .setHost(ServiceData.HOST).setPort(port).setURI(target).setConnectTimeout(timeout.toMillis())
        client.request(options).compose { request ->
            sent = request.exceptionHandler {}
            when {
                isLate -> request.reset().compose { Future.failedFuture(TimeoutException()) }
                body == null -> request.send()
                else -> request.send(Buffer.buffer(body))
            }.compose { response -> response.body().map { Answer(response.statusCode(), it.bytes) } }
        }.onComplete { answer, failure ->
            if (vertx.cancelTimer(timer)) done(runCatching { answer ?: throw failure })
        }
    }
}
