package dev.ringlet.ktor.client

import dev.ringlet.coroutines.RingIO
import dev.ringlet.coroutines.awaitOperation
import dev.ringlet.coroutines.dispatcher
import dev.ringlet.http.ClientResponse
import dev.ringlet.http.ClientTimeoutException
import dev.ringlet.http.HttpClient
import io.ktor.client.engine.HttpClientEngineBase
import io.ktor.client.engine.HttpClientEngineCapability
import io.ktor.client.engine.callContext
import io.ktor.client.plugins.HttpTimeoutCapability
import io.ktor.client.plugins.sse.SSECapability
import io.ktor.client.plugins.websocket.WebSocketCapability
import io.ktor.client.plugins.websocket.WebSocketExtensionsCapability
import io.ktor.client.request.HttpRequestData
import io.ktor.client.request.HttpResponseData
import io.ktor.client.request.HttpSendPipeline
import io.ktor.client.request.ResponseAdapterAttributeKey
import io.ktor.client.request.UnixSocketCapability
import io.ktor.client.request.isUpgradeRequest
import io.ktor.http.HttpStatusCode
import io.ktor.util.date.GMTDate
import io.ktor.utils.io.ByteReadChannel
import io.ktor.utils.io.InternalAPI
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.Job
import kotlinx.coroutines.job
import kotlin.coroutines.CoroutineContext

/** The engine that [RingletClient] makes. Once closed, it lets its calls finish, and then closes its connections. */
@OptIn(InternalAPI::class)
public class RingletClientEngine internal constructor(override val config: RingletClientConfig) :
    HttpClientEngineBase("ringlet") {
    /** The Java client that carries the calls, for its [counters][HttpClient.snapshot]. The engine closes it. */
    public val httpClient: HttpClient = config.buildClient()

    override val dispatcher: CoroutineDispatcher = config.dispatcher ?: CallingLoopDispatcher(httpClient)

    override val supportedCapabilities: Set<HttpClientEngineCapability<*>> = setOf(
        HttpTimeoutCapability,
        SSECapability,
        UnixSocketCapability,
        WebSocketCapability,
        WebSocketExtensionsCapability,
    )

    // A call is no child of the engine's job, so each is counted until its own job has ended.
    private val calls = OpenCalls(httpClient::close)

    init {
        coroutineContext.job.invokeOnCompletion { calls.release() }
    }

    @InternalAPI
    override fun install(client: io.ktor.client.HttpClient) {
        client.sendPipeline.intercept(HttpSendPipeline.Before) { checkNotBlockingLoop() }
        super.install(client)
    }

    @InternalAPI
    override suspend fun execute(data: HttpRequestData): HttpResponseData {
        val call = callContext()
        calls.holdUntilEnd(call.job)
        val requestTime = GMTDate()
        // A content's own writer may block, as it may on Ktor's other engines.
        val upload = StreamedBody.of(data.body, call, config.dispatcher ?: Dispatchers.RingIO)
        val request = data.toClientRequest(upload)
        val response = try {
            awaitOperation<ClientResponse> { httpClient.submitSend(request, it) }
        } catch (timeout: ClientTimeoutException) {
            throw timeout.forKtor(data)
        }
        // From here on the call's coroutines stay with its connection, whichever thread resumes them.
        val context = if (config.dispatcher == null) call + response.loop().dispatcher else call
        val status = response.ktorStatus()
        val headers = ResponseHeaders(response.headers())
        val body = if (status == HttpStatusCode.SwitchingProtocols && data.isUpgradeRequest()) {
            openWebSocket(data, response, headers, context)
        } else {
            val channel = bodyOf(data, response, upload, context)
            val adapter = data.attributes.getOrNull(ResponseAdapterAttributeKey)
            adapter?.adapt(data, status, headers, channel, data.body, context) ?: channel
        }
        return HttpResponseData(status, requestTime, headers, response.ktorVersion(), body, context)
    }

    /** The call's job lasts until the body has arrived or is cancelled, and cancelling the job closes the response. */
    private fun bodyOf(
        data: HttpRequestData,
        response: ClientResponse,
        upload: StreamedBody?,
        context: CoroutineContext,
    ): ByteReadChannel {
        val reading = Job(context.job)
        val channel = BodyChannel(data, response) { reading.complete() }
        reading.invokeOnCompletion { cause ->
            if (cause != null) channel.cancel(cause)
            response.close()
            upload?.stop()
        }
        return channel.apply { readAhead() }
    }
}
