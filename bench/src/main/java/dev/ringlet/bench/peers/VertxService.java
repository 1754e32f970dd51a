package dev.ringlet.bench.peers;

import io.vertx.core.Future;
import io.vertx.core.VerticleBase;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.net.OpenSSLEngineOptions;
import io.vertx.core.net.PfxOptions;
import java.util.List;
import java.util.Objects;

/** The service on Vert.x at its fastest: one epoll loop, BoringSSL, no router, and its optional checks off. */
public final class VertxService extends VerticleBase {
    private static final CharSequence TEXT_TYPE = HttpHeaders.createOptimized("text/plain; charset=utf-8");
    private static final CharSequence JSON_TYPE = HttpHeaders.createOptimized("application/json");
    private static final Buffer TEXT = Buffer.buffer(ServiceData.TEXT);
    private static final Buffer BIG = Buffer.buffer(ServiceData.BIG);
    private static final Buffer PIECE = Buffer.buffer(ServiceData.PIECE);

    private final String file;
    private final Database database;
    private final RequestOptions upstream;
    private final HttpClient client;
    private final HttpServer plain;
    private final HttpServer tls;

    private VertxService(Vertx vertx, ServiceData data) {
        file = data.staticFile().toString();
        database = new Database(data);
        upstream = new RequestOptions().setAbsoluteURI(data.upstreamUrl());
        client = vertx.createHttpClient(new PoolOptions().setHttp1MaxSize(1024));
        plain = vertx.createHttpServer(options());
        tls = vertx.createHttpServer(options()
                .setSsl(true)
                .setUseAlpn(true)
                .setSslEngineOptions(new OpenSSLEngineOptions())
                .setKeyCertOptions(
                        new PfxOptions().setPath(data.keyStoreFile().toString()).setPassword(ServiceData.PASSWORD)));
    }

    /** Starts Vert.x with one epoll loop and its optional checks off. */
    public static Vertx newVertx() {
        for (String check : List.of("Metrics", "ContextTimings", "Websockets", "TCCL", "FileCPResolving")) {
            System.setProperty("vertx.disable" + check, "true");
        }
        Vertx vertx = Vertx.vertx(new VertxOptions()
                .setEventLoopPoolSize(1)
                .setWorkerPoolSize(Database.CONNECTIONS)
                .setPreferNativeTransport(true));
        if (!vertx.isNativeTransportEnabled()) {
            throw new IllegalStateException("no native transport", vertx.unavailableNativeTransportCause());
        }
        return vertx;
    }

    /** Starts a server that lasts as long as the process. */
    public static ServiceData.Ports start(ServiceData data) {
        Vertx vertx = newVertx();
        var service = new VertxService(vertx, data);
        vertx.deployVerticle(service).await();
        return new ServiceData.Ports(service.plain.actualPort(), service.tls.actualPort());
    }

    private static HttpServerOptions options() {
        return new HttpServerOptions().setHttp2ClearTextEnabled(false).setAcceptBacklog(4096);
    }

    @Override
    public Future<?> start() {
        return Future.all(
                plain.requestHandler(this::handle).listen(0, ServiceData.HOST),
                tls.requestHandler(this::handle).listen(0, ServiceData.HOST));
    }

    private void handle(HttpServerRequest request) {
        HttpServerResponse response = request.response();
        String path = Objects.requireNonNullElse(request.path(), "");
        response.putHeader(HttpHeaders.CONTENT_TYPE, path.equals("/json") ? JSON_TYPE : TEXT_TYPE);
        switch (path) {
            case "/text" -> response.end(TEXT);
            case "/json" ->
                request.body().onSuccess(body -> response.end(Buffer.buffer(ServiceData.reformat(body.getBytes()))));
            case "/big" -> response.end(BIG);
            case "/stream" -> {
                response.setChunked(true);
                for (int i = 0; i < ServiceData.PIECES; i++) {
                    response.write(PIECE);
                }
                response.end();
            }
            case "/static/page.txt" -> response.sendFile(file);
            case "/blocking" -> context.executeBlocking(() -> TEXT, false).onSuccess(response::end);
            case "/database" ->
                context.executeBlocking(database::select, false)
                        .onComplete(
                                response::end, _ -> response.setStatusCode(500).end());
            case "/gateway" ->
                client.request(upstream)
                        .compose(call -> call.send().compose(HttpClientResponse::body))
                        .onComplete(
                                response::end, _ -> response.setStatusCode(502).end());
            default -> response.setStatusCode(404).end();
        }
    }
}
